// The columns of a file whose events bring their own, and need not agree on them.
import { raise } from '../../values/errors.ts';

export const WRITTEN_COLUMNS_MAX = 2000;

/** Cuts a row that DSVFormatter has written. The cells keep their quotes. */
export function writtenCells(row: string, delimiter: string, quote: string): string[] {
  const cells: string[] = [];
  let isQuoteOpen = false;
  for (const part of row.split(delimiter)) {
    cells.push(isQuoteOpen ? cells.pop() + delimiter + part : part);
    if (part.split(quote).length % 2 === 0) isQuoteOpen = !isQuoteOpen;
  }
  return cells;
}

export interface Placing {
  /** The header's cells, and after them the names that it lacked. */
  readonly header: readonly string[];
  /** The column of each name, or -1. */
  readonly columns: readonly number[];
}

/** A name that comes twice has two columns. A null one gets none. */
export function placeUnder(known: readonly string[], names: readonly (string | null)[]): Placing {
  const header = [...known];
  const latest = new Map<string, number>();
  const columns = names.map((name) => {
    if (name === null) return -1;
    const found = header.indexOf(name, (latest.get(name) ?? -1) + 1);
    const column = found < 0 ? header.push(name) - 1 : found;
    latest.set(name, column);
    return column;
  });
  if (known.length > 0 && header.length > Math.max(known.length, WRITTEN_COLUMNS_MAX))
    raise(
      'InvalidDataException',
      `The events of one file have more than ${WRITTEN_COLUMNS_MAX} different columns. Name those to write in members, or give each kind of event a file of its own`,
    );
  return { header, columns };
}
