// What a reader does about changes that the log does not show.
import { HaltError } from '../../values/errors.ts';
import { unbegunTables } from './copy.ts';
import type { KnownTables } from './known-tables.ts';
import type { LogEntry, LogTable, UnloggedChange } from './log.ts';
import type { LogPosition } from './position.ts';

export const UNLOGGED_ACTIONS = ['Halt', 'Copy', 'Ignore'] as const;
export type UnloggedAction = (typeof UNLOGGED_ACTIONS)[number];

export function unloggedText({ table, cause }: UnloggedChange): string {
  return `The log does not show all that has happened to ${table}. ${cause}.`;
}

export function unloggedHalt(changes: readonly UnloggedChange[]): HaltError {
  return new HaltError(
    `${changes.map(unloggedText).join('\n')} Set UnloggedChanges: 'Copy' on the reader to truncate and ` +
      "copy such a table again, or 'Ignore' to go on with its targets as they are.",
  );
}

/** Picks out the entries of one batch that stand for unlogged changes. */
export class UnloggedFinder {
  private readonly unbegun: ReadonlySet<string | undefined>;
  private readonly passed = new Set<LogTable>();
  private readonly altered = new Set<string>();

  constructor(
    position: LogPosition,
    /** Present where the reader has to make out what became of columns. */
    private readonly known: KnownTables | undefined,
  ) {
    this.unbegun = unbegunTables(position.copy);
  }

  /** `later`: only the next batch can tell, since this one alters the same table first. */
  find(entry: LogEntry): UnloggedChange | 'later' | undefined {
    if (entry.kind === 'unlogged') {
      return this.unbegun.has(entry.table) ? undefined : entry;
    }
    if (entry.kind !== 'row' || !this.known || this.passed.has(entry.table)) {
      return undefined;
    }
    const { table } = entry;
    if (this.altered.has(table.name)) {
      return 'later';
    }
    if (!this.unbegun.has(table.name)) {
      const lineage = this.known.lineageOf(table);
      if (lineage?.doubtful.length) {
        const cause = `Its columns have changed more than once, and the catalog no longer tells which one the log calls ${lineage.doubtful.join(' or ')}`;
        return { kind: 'unlogged', table: table.name, cause };
      }
      if (lineage?.alteration !== null) this.altered.add(table.name);
    }
    this.passed.add(table);
    return undefined;
  }
}
