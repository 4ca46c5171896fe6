import type { Key } from '../values/key.ts';
import type { Entry, Sequence } from './content.ts';
import type { Table } from './scope.ts';

/** What is told of a set of rows as it changes. */
export interface RowListener {
  restore(entry: Entry): void;
  add(entry: Entry): void;
  remove(entry: Entry): void;
}

/** Rows that are replaced an owner at a time: a key's last batch, a group's row, a table's entry. */
export class OwnedRows {
  /** Without a table the rows are only passed on, for listeners that keep nothing. */
  constructor(
    private readonly table: Table<Entry[]> | null,
    private readonly sequence: Sequence,
    private readonly listeners: readonly RowListener[],
  ) {
    const entries = table ? [...table.keys()].flatMap((owner) => table.get(owner) ?? []) : [];
    for (const entry of sequence.restore(entries))
      for (const listener of listeners) listener.restore(entry);
  }

  holds(owner: Key): boolean {
    return this.table?.get(owner) !== undefined;
  }

  replace(owner: Key, rows: readonly unknown[]): void {
    const { table, listeners } = this;
    const entries = rows.map((row): Entry => [this.sequence.next(), row]);
    for (const entry of table?.get(owner) ?? [])
      for (const listener of listeners) listener.remove(entry);
    if (entries.length > 0) table?.set(owner, entries);
    else table?.delete(owner);
    for (const entry of entries) for (const listener of listeners) listener.add(entry);
  }
}
