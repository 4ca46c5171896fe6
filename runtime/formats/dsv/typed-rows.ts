import { rowConverter } from '../../values/boxing.ts';
import type { Image, Layout } from '../../values/dynamic.ts';
import { raise } from '../../values/errors.ts';
import type { RecordType, Row } from '../../values/types.ts';
import type { Zone } from '../../values/zone.ts';
import { looseName } from '../field-names.ts';
import { delimiterAdvice } from './dialect.ts';

/** What may mend a row that has too few columns: sentences that follow a message, or `''`. */
export function shortRowAdvice(cells: Image, layout: Layout | null): string {
  if (layout && cells.length < layout.columns.length)
    return `. The header has ${layout.columns.length}: raggedrows: 'pad' fills short rows with empty columns`;
  const advice = layout ? '' : delimiterAdvice(cells[0]);
  if (advice) return `. ${advice}`;
  return cells.length === 1 ? '. If it is a title, set headerlineno or linenumber' : '';
}

/** The column of each field, if the layout names them all. */
function columnsByName({ fields }: RecordType, layout: Layout | null): number[] | undefined {
  const names = layout?.columns.map(({ name }) => name.toLowerCase()) ?? [];
  const columns = fields.map(({ name }) => names.indexOf(name.toLowerCase()));
  return new Set([-1, ...columns]).size > fields.length ? columns : undefined;
}

/** Undefined unless going by position gives a field another column than the one of its name. */
function misplacedField(
  { name: typeName, fields }: RecordType,
  layout: Layout,
): string | undefined {
  const names = layout.columns.map(({ name }) => looseName(name));
  const at = fields.findIndex(
    ({ name }, index) => names[index] !== looseName(name) && names.includes(looseName(name)),
  );
  const [field, column] = [fields[at], layout.columns[at]];
  if (!field || !column) return undefined;
  const unnamed = fields.find(
    ({ name }) => !layout.columns.some((each) => each.name.toLowerCase() === name.toLowerCase()),
  );
  return `${typeName} is filled by position, since the header has no column ${unnamed?.name}. So its field ${field.name} gets the column ${column.name}. Name the fields as the header does, or put them in its order`;
}

/** Fills a type's fields from columns: by name where each field has a column of its name, else by position. */
export function typedRowReader(
  type: RecordType,
  zone: Zone,
  warn?: (message: string) => void,
): (cells: Image, layout: Layout | null) => Row {
  const convert = rowConverter(type, zone);
  let knownLayout: Layout | null = null;
  let hasWarned = false;
  let columns: number[] | undefined;
  return (cells, layout) => {
    if (layout !== knownLayout) {
      columns = columnsByName(type, layout);
      const warning = layout && !columns && !hasWarned && misplacedField(type, layout);
      if (warning) warn?.(warning);
      hasWarned ||= Boolean(warning);
    }
    knownLayout = layout;
    const length = columns ? Math.max(...columns) + 1 : type.fields.length;
    if (cells.length >= length) return convert(columns?.map((column) => cells[column]) ?? cells);
    return raise(
      'InvalidDataException',
      `The row has ${cells.length} columns, and ${type.name} needs ${length}${shortRowAdvice(cells, layout)}`,
    );
  };
}
