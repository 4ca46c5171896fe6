import type { Field, RecordType } from '../../runtime/values/types.ts';
import type { Span } from '../source.ts';
import type { DefinitionOf, Property } from '../syntax/statement-tree.ts';
import { type Name, plainSelect } from '../syntax/tree.ts';
import type { Stream } from './application.ts';
import { CACHE_QUERY, keyFieldOf } from './caches.ts';
import { type Checked, field, fieldRead, input } from './checked.ts';
import { assign } from './coercion.ts';
import type { Analysis } from './context.ts';
import { namedField } from './fields.ts';
import { checkProperties, type PropertyOwner } from './properties.ts';
import { addQuery } from './query/check.ts';

const STREAM_CLAUSE: PropertyOwner = {
  name: 'STREAM',
  properties: { name: { type: 'text', required: true, summary: 'The stream to read.' } },
};

/** The latest event of each key. Every query that reads it keeps its own copy. */
export interface EventTable {
  readonly upserts: Stream;
  readonly key: Checked;
  readonly deletes?: { readonly stream: Stream; readonly key: Checked } | undefined;
}

function streamName(properties: readonly Property[], span: Span, analysis: Analysis): Name {
  const { values, spanOf } = checkProperties(properties, STREAM_CLAUSE, span, analysis);
  const parts = String(values.name).trim().split('.');
  return { text: parts.pop() as string, namespace: parts.join('.'), span: spanOf('name') };
}

export function eventTableOf(
  definition: DefinitionOf<'eventTable'>,
  analysis: Analysis,
): EventTable {
  return analysis.once(definition, definition.name, () => {
    const { span } = definition.name;
    const upserts = analysis.streams.read(definition.name);
    const type = upserts.type as RecordType;
    const keyField = keyFieldOf(
      checkProperties(definition.query, CACHE_QUERY, span, analysis),
      type,
    );
    const key = field(input(0, type), keyField);
    if (!definition.deletes) return { upserts, key };
    const name = streamName(definition.deletes, span, analysis);
    const stream = analysis.streams.readStream(name);
    const deleted = namedField(stream.type, { ...name, text: type.fields[keyField]?.name ?? '' });
    return {
      upserts,
      key,
      deletes: { stream, key: assign(deleted, key.type, name.span, "The table's key") },
    };
  });
}

/** Connects the table to the stream that fills it. */
export function checkEventTable(definition: DefinitionOf<'eventTable'>, analysis: Analysis): void {
  const table = eventTableOf(definition, analysis);
  const { upserts } = table;
  reportBadDeletes(table, definition, analysis);
  const name = streamName(definition.input, definition.name.span, analysis);
  const { span } = name;
  const select = plainSelect(
    [{ expression: { kind: 'star', span } }],
    [{ source: { kind: 'named', name }, join: 'inner', span }],
    span,
  );
  const output = {
    name: upserts.name,
    span,
    type: upserts.type,
    open: () => analysis.streams.entrance(definition.name),
  };
  addQuery(
    {
      name: `${upserts.name}.fill`,
      span: definition.span,
      select,
      input: analysis.streams.readStream(name),
      output,
    },
    analysis,
  );
}

/** A key that cannot be converted deletes nothing. A query of its own says so, once for all copies of the table. */
function reportBadDeletes(
  { upserts, key, deletes }: EventTable,
  definition: DefinitionOf<'eventTable'>,
  analysis: Analysis,
): void {
  if (!definition.deletes || deletes?.key.kind !== 'call') return;
  const { span } = definition.name;
  const keyField = (upserts.type as RecordType).fields[fieldRead(key, 0) as number] as Field;
  const type: RecordType = { kind: 'Record', name: upserts.name, fields: [keyField] };
  const name = `${definition.name.text}.delete`;
  const stream = streamName(definition.deletes, span, analysis);
  const select = plainSelect(
    [{ expression: { kind: 'name', name: { ...stream, text: keyField.name }, span } }],
    [{ source: { kind: 'named', name: stream }, join: 'inner', span }],
    span,
  );
  const open = (): Stream => analysis.streams.hidden(`${name}(keys)`, type, span);
  const output = { name, span, type, open };
  addQuery({ name, span: definition.span, select, input: deletes.stream, output }, analysis);
}
