// A new column may get values that the log does not show. The table's rows are then given again as
// updates, from a snapshot. Unlike a copy, that leaves out none of the log, and empties no target.
import { queued } from './copy.ts';
import type { UnloggedChange } from './log.ts';
import type { LogPosition } from './position.ts';
import type { LogReaderSetting } from './properties.ts';

export function isRefilled(change: UnloggedChange, { refills }: LogReaderSetting): boolean {
  return refills && change.onlyFills === true;
}

export function withRefills(
  position: LogPosition,
  changes: readonly UnloggedChange[],
  { environment, component }: LogReaderSetting,
): LogPosition {
  const names = [...new Set(changes.map(({ table }) => table))];
  for (const name of names) {
    const message = `${name} has a new column whose values the log does not show, so its rows are read again as updates`;
    environment.log('warn', message, component);
  }
  return names.length > 0 ? { ...position, refill: queued(position.refill, names) } : position;
}

export function keylessRefill(table: string): UnloggedChange {
  return {
    kind: 'unlogged',
    table,
    cause: 'A column has been added, and there is no key to fill it in by',
  };
}
