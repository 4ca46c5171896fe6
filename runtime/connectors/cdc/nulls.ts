// Only the catalog says which columns allow nulls, and it may be ahead of the log.
import { Layout } from '../../values/dynamic.ts';
import type { LogTable, RowEntry } from './log.ts';

interface Loosened {
  readonly table: LogTable;
  /** The columns that no row has had a null in. */
  readonly required: readonly number[];
}

const loosened = new WeakMap<LogTable, Loosened>();

function withRequired(table: LogTable): Loosened {
  const { columns } = table.layout;
  return { table, required: [...columns.keys()].filter((at) => columns[at]?.nullable === false) };
}

/** The row's table, allowing nulls wherever this row or an earlier one has had them. */
export function tableAllowingNulls({ table, data, before }: RowEntry): LogTable {
  let known = loosened.get(table);
  if (!known) {
    known = withRequired(table);
    loosened.set(table, known);
  }
  const isNull = (at: number): boolean => data[at] === null || before?.[at] === null;
  if (!known.required.some(isNull)) return known.table;
  const { columns, dialect } = known.table.layout;
  const wider = columns.map((column, at) => (isNull(at) ? { ...column, nullable: true } : column));
  known = withRequired({ ...table, layout: new Layout(wider, dialect) });
  loosened.set(table, known);
  return known.table;
}
