import { type Key, pairKey } from '../values/key.ts';
import type { Entry, Sequence } from './content.ts';
import type { Table } from './scope.ts';

/** A result of a join, with the entries that it was made from. After a rescale, only key and number together name one. */
export type JoinedRow = readonly [
  sequence: number,
  payload: unknown,
  members: string[],
  id: string,
];

/** Results that last for as long as all the entries they were made from. */
export class JoinedRows {
  private readonly byMember = new Map<string, Set<JoinedRow>>();
  /** Those that were stored when the lane was loaded, in order. */
  readonly restored: readonly JoinedRow[];

  constructor(
    private readonly table: Table<JoinedRow>,
    private readonly sequence: Sequence,
  ) {
    this.restored = sequence.restore(
      Array.from(table.keys(), (id) => table.get(id) as JoinedRow) as (JoinedRow & Entry)[],
    );
    for (const row of this.restored) this.link(row);
  }

  add(key: Key, payload: unknown, members: readonly (Entry | null)[]): JoinedRow {
    const sequence = this.sequence.next();
    const row: JoinedRow = [
      sequence,
      payload,
      members.flatMap((member) => (member ? [pairKey(key, member[0])] : [])),
      pairKey(key, sequence),
    ];
    this.table.set(row[3], row);
    this.link(row);
    return row;
  }

  /** Removes the results that an entry took part in, and returns them. */
  retract(key: Key, [sequence]: Entry): JoinedRow[] {
    const rows = [...(this.byMember.get(pairKey(key, sequence)) ?? [])];
    for (const row of rows) {
      this.table.delete(row[3]);
      for (const member of row[2]) {
        const linked = this.byMember.get(member);
        if (linked?.delete(row) && linked.size === 0) this.byMember.delete(member);
      }
    }
    return rows;
  }

  private link(row: JoinedRow): void {
    for (const member of row[2])
      this.byMember.set(member, (this.byMember.get(member) ?? new Set()).add(row));
  }
}
