// What happened to a source table's columns, from its layouts and whatever statements are known.
import type { Column, Dynamic, Layout } from '../../../values/dynamic.ts';
import type { Dialect } from '../address.ts';
import { valueReader } from '../read-values.ts';
import { indexOfName, splitOutside, unquote } from '../table-patterns.ts';
import type { SchemaItem } from './items.ts';

export interface ColumnChanges {
  /** `initial` is the value that the rows already there were given, where that is known. */
  readonly added: readonly { readonly column: Column; readonly initial: Dynamic | undefined }[];
  readonly dropped: readonly string[];
  readonly renamed: readonly { readonly from: string; readonly column: Column }[];
  /** Their type has changed, or they have come to allow nulls. */
  readonly altered: readonly Column[];
}

const NAME = '(`(?:[^`]|``)+`|"(?:[^"]|"")+"|[\\p{L}\\p{N}_$]+)';
const COLUMN = '(?:COLUMN\\s+)?(?:IF\\s+(?:NOT\\s+)?EXISTS\\s+)?';
const clause = (source: string): RegExp => new RegExp(`^${source}`, 'isu');
const ALTER_TABLE = clause(
  `\\s*ALTER\\s+(?:ONLINE\\s+|IGNORE\\s+)*TABLE\\s+(?:IF\\s+EXISTS\\s+)?(?:ONLY\\s+)?${NAME}(?:\\.${NAME})*`,
);
const DROP = clause(`DROP\\s+${COLUMN}${NAME}\\s*(?:CASCADE|RESTRICT)?\\s*;?$`);
const RENAME = clause(`RENAME\\s+${COLUMN}${NAME}\\s+TO\\s+${NAME}`);
const CHANGE = clause(`CHANGE\\s+${COLUMN}${NAME}\\s+${NAME}`);
const MODIFY = clause(`(?:MODIFY|ALTER)\\s+${COLUMN}${NAME}`);
const ADD = clause(`ADD\\s+${COLUMN}${NAME}`);
const DEFAULT = /\sDEFAULT\s+(?:'((?:[^'\\]|'')*)'|(-?\d+(?:\.\d+)?)\b|(true|false)\b)/i;

/** What the statements say, by column names in lower case. */
class Said {
  /** By the last name, the first. */
  readonly renamed = new Map<string, string>();
  readonly dropped = new Set<string>();
  readonly altered = new Set<string>();
  readonly added = new Map<string, string | undefined>();

  constructor(statements: readonly string[]) {
    for (const text of statements.flatMap(clausesOf)) this.read(text);
  }

  private read(text: string): void {
    const names = (form: RegExp) =>
      (form.exec(text) ?? []).slice(1).map((name) => unquote(name).text.toLowerCase());
    const [dropped] = names(DROP);
    const [from, to] = [...names(RENAME), ...names(CHANGE)];
    const [added] = names(ADD);
    const altered = names(MODIFY)[0] ?? names(CHANGE)[1];
    if (dropped) this.dropped.add(this.renamed.get(dropped) ?? dropped);
    if (altered) this.altered.add(altered);
    if (from && to && from !== to) {
      this.renamed.set(to, this.renamed.get(from) ?? from);
      this.renamed.delete(from);
    }
    if (added) {
      const [, quoted, number, truth] = DEFAULT.exec(text) ?? [];
      const asNumber = truth && String(Number(/^t/i.test(truth)));
      this.added.set(added, quoted?.replaceAll("''", "'") ?? number ?? asNumber ?? implied(text));
    }
  }
}

/** What MySQL puts in a new column that allows no nulls and has no default. */
function implied(clause: string): string | undefined {
  if (!/\sNOT\s+NULL/i.test(clause) || /\s(DEFAULT|AUTO_INCREMENT|AS)\b/i.test(clause))
    return undefined;
  if (/\s(\w*int(eger)?|decimal|numeric|float|double|bool(ean)?)\b/i.test(clause)) return '0';
  return /\s\w*(char|text)\b/i.test(clause) ? '' : undefined;
}

function clausesOf(statement: string): string[] {
  const bare = statement.replace(/^\s*\/\*.*?\*\//s, '');
  if (!ALTER_TABLE.test(bare)) return [];
  try {
    return splitOutside(bare.replace(ALTER_TABLE, ''), ',', true);
  } catch {
    // A statement too odd to take apart says nothing; the layouts still do.
    return [];
  }
}

/** Without statements, a new name in a lost one's place, with its type, is taken for a renaming. */
function renamedInPlace(previous: Layout, layout: Layout, column: Column): string | undefined {
  if (previous.columns.length !== layout.columns.length) return undefined;
  const old = previous.columns[layout.columns.indexOf(column)] as Column;
  const isLost = !layout.columns.some(({ name }) => name === old.name);
  return isLost && old.sourceType === column.sourceType ? old.name : undefined;
}

/** `before` names the columns as they were: the previous layout's or, with none, the target's. */
export function columnChanges(
  item: SchemaItem,
  layout: Layout,
  before: readonly string[],
): ColumnChanges {
  const { previous, statements } = item;
  const said = new Said(statements);
  const names = layout.columns.map(({ name }) => name);
  const fresh = layout.columns.filter(({ name }) => indexOfName(before, name) < 0);
  const withInitial = (column: Column) => ({
    column,
    initial:
      column.initial === undefined
        ? said.added.get(column.name.toLowerCase())
        : valueReader(column.sourceType ?? 'text', layout.dialect as Dialect)(column.initial),
  });
  // A source that announces nothing may just have left a column out, so it only ever adds.
  if (item.action === 'Extend')
    return { added: fresh.map(withInitial), dropped: [], renamed: [], altered: [] };

  const renamed = fresh.flatMap((column) => {
    const from =
      previous && statements.length === 0
        ? renamedInPlace(previous, layout, column)
        : before[indexOfName(before, said.renamed.get(column.name.toLowerCase()) ?? '')];
    return from === undefined ? [] : [{ from, column }];
  });
  const dropped = before
    .filter((name) => indexOfName(names, name) < 0 && !renamed.some(({ from }) => from === name))
    .filter((name) => previous || said.dropped.has(name.toLowerCase()));
  const added = fresh.filter((column) => !renamed.some((each) => each.column === column));
  const altered = layout.columns.filter((column) => {
    if (added.includes(column)) return false;
    if (!previous) return said.altered.has(column.name.toLowerCase());
    const from = renamed.find((each) => each.column === column)?.from ?? column.name;
    const old = previous.columns[indexOfName(before, from)] as Column;
    return old.sourceType !== column.sourceType || (old.nullable === false && column.nullable);
  });
  return { added: added.map(withInitial), dropped, renamed, altered };
}
