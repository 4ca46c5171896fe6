import type { Queues, Table, TableLayout, Tables } from '../operators/scope.ts';
import { Decoder } from '../values/decoder.ts';
import { Encoder } from '../values/encoder.ts';
import { type Cell, describe, type EntryChange, StateTable } from './state-table.ts';

/** All the tables of a lane, named `component/table`. */
export class LaneState {
  readonly tables = new Map<string, StateTable>();

  constructor(private readonly tracked: boolean) {}

  get hasChanges(): boolean {
    return [...this.tables.values()].some((table) => table.hasChanges);
  }

  table(name: string, layout: TableLayout): StateTable {
    let table = this.tables.get(name);
    if (!table) {
      table = new StateTable(name, layout, this.tracked);
      this.tables.set(name, table);
    }
    return table;
  }

  tablesOf(owner: string, usualLayout: TableLayout): Tables {
    const open = (name: string, layout = usualLayout) => this.table(`${owner}/${name}`, layout);
    return {
      table: <V>(name: string, layout?: TableLayout) => open(name, layout) as Table<V>,
      queues: <V>(name: string, layout?: TableLayout) => open(name, layout) as Queues<V>,
    };
  }

  takeChanges(version: number): Delta {
    const delta = new Delta();
    for (const table of this.tables.values()) {
      for (const change of table.takeChanges(version)) delta.add(table, change);
    }
    return delta;
  }

  apply(delta: Uint8Array, version: number): void {
    const decoder = new Decoder(delta);
    let table: StateTable | undefined;
    while (!decoder.done) {
      const item = decoder.read<string | EntryChange>();
      if (typeof item === 'string') table = this.table(item, decoder.read());
      else table?.apply(item, version);
    }
  }

  /** Every cell. It may be resumed after the tables have changed. */
  *cells(): Generator<[StateTable, Cell]> {
    for (const table of this.tables.values()) {
      for (const cell of table.cells.values()) yield [table, cell];
    }
  }
}

/** What one commit changed: a table's name and layout, then its entries, and so on. */
export class Delta {
  private readonly encoder = new Encoder();
  private table: StateTable | undefined;

  get length(): number {
    return this.encoder.length;
  }

  add(table: StateTable, change: EntryChange): void {
    if (table !== this.table) {
      this.encoder.write(table.name);
      this.encoder.write(table.layout);
      this.table = table;
    }
    this.encoder.write(change);
  }

  addWhole(table: StateTable, cell: Cell, version: number): void {
    this.add(table, describe(cell, version, true));
  }

  bytes(): Buffer {
    return this.encoder.bytes();
  }
}
