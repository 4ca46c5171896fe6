// Tells which column has become which, where the log gives only their names.
//
// PostgreSQL numbers a table's columns once and for all, keeps them in that order, and adds at the
// end. Its catalog may be ahead of the log, but a column that it still has was there all along,
// and one that it has lost will be dropped in the end.
import type { Column } from '../../values/dynamic.ts';
import { quoteName } from '../database/sql.ts';
import type { LogTable, NumberedColumn } from './log.ts';

/** Stored. `number` is null for a column that the catalog had already lost. */
export interface TracedColumn {
  readonly name: string;
  readonly sourceType: string | undefined;
  readonly number: number | null;
  readonly required: boolean;
}

/** For each of the table's columns, the earlier one that it is; undefined if it is new. */
function originsOf(
  earlier: readonly TracedColumn[],
  { layout, catalog = [] }: LogTable,
): (TracedColumn | undefined)[] {
  const names = layout.columns.map(({ name }) => name);
  const lastName = (column: TracedColumn) =>
    catalog.find(({ number }) => number === column.number)?.name;
  const placeOf = (column: TracedColumn, from: number) =>
    names.findIndex((name, at) => at >= from && [column.name, lastName(column)].includes(name));
  const origins: (TracedColumn | undefined)[] = names.map(() => undefined);
  let next = 0;
  for (const [index, column] of earlier.entries()) {
    let place: number;
    if (lastName(column) === undefined) {
      // Its name may have gone to the next column that lasts.
      const heir = earlier.slice(index + 1).find(lastName);
      const isTaken = heir && placeOf(heir, next) === next && placeOf(heir, next + 1) < 0;
      place = names[next] === column.name && !isTaken ? next : -1;
    } else {
      place = placeOf(column, next);
      // It may be on its way from one name to a third.
      if (place < 0 && !earlier.some(({ name }) => name === names[next])) place = next;
    }
    if (place < 0 || place >= names.length) continue;
    origins[place] = column;
    next = place + 1;
  }
  return origins;
}

/** The catalog's column for one that is new in the log: of its name, or else the next, if alike. */
function counterpart(
  { name, sourceType }: Column,
  later: readonly Column[],
  candidates: readonly NumberedColumn[],
): NumberedColumn | undefined {
  const [first] = candidates;
  const isAlike = first?.sourceType === sourceType && !later.some((c) => c.name === first?.name);
  return candidates.find((each) => each.name === name) ?? (isAlike ? first : undefined);
}

export function traceColumns(earlier: readonly TracedColumn[], table: LogTable): TracedColumn[] {
  const { layout, catalog = [] } = table;
  const origins = originsOf(earlier, table);
  let last = 0;
  return layout.columns.map((column, index) => {
    const { name, sourceType } = column;
    const origin = origins[index];
    const candidates = catalog.filter(({ number }) => number > last);
    const found = origin ?? counterpart(column, layout.columns.slice(index + 1), candidates);
    const number = found?.number ?? null;
    last = number ?? last;
    // A column that the catalog knows by another name is only assumed to allow nulls.
    const isAssumed = !catalog.some((each) => each.name === name);
    const required = isAssumed ? origin?.required === true : column.nullable === false;
    return { name, sourceType, number, required };
  });
}

/** An ALTER TABLE whose clauses say which columns have changed, and how. Null if none has. */
export function alterationOf(earlier: readonly TracedColumn[], table: LogTable): string | null {
  const quoted = (name: string) => quoteName(name, 'postgresql');
  const origins = originsOf(earlier, table);
  const clauses = earlier
    .filter((column) => !origins.includes(column))
    .map(({ name }) => `DROP COLUMN ${quoted(name)}`);
  for (const [index, { name, sourceType, required }] of traceColumns(earlier, table).entries()) {
    const origin = origins[index];
    const column = `COLUMN ${quoted(origin?.name ?? name)}`;
    if (!origin) clauses.push(`ADD ${column} ${sourceType}`);
    if (origin && origin.sourceType !== sourceType)
      clauses.push(`ALTER ${column} TYPE ${sourceType}`);
    if (origin?.required && !required) clauses.push(`ALTER ${column} DROP NOT NULL`);
    if (origin && origin.name !== name) clauses.push(`RENAME ${column} TO ${quoted(name)}`);
  }
  return clauses.length > 0 ? `ALTER TABLE ${quoted(table.name)} ${clauses.join(', ')}` : null;
}
