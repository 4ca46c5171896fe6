// The part of a live view that looks at one row at a time.
import { EventError } from '../../values/errors.ts';
import { type Key, NO_KEY, pairKey } from '../../values/key.ts';
import type { Change, RecordType, Row } from '../../values/types.ts';
import type { Consumer, OperatorScope } from '../scope.ts';
import { changeBetween, type Placement, rowAfter, rowBefore, sameValue } from './changes.ts';

export interface DerivationSpec<Product> {
  /** What a row gives: nothing if it is filtered out or fails, which it reports to `scope`. */
  derive(row: Row, scope: OperatorScope): Product[];
  /** The key of an input row. */
  idOf(row: Row): Key;
  /** Whether `derive` may answer differently later, so that its answers must be stored. */
  readonly remembers: boolean;
  /** The input's type, where what one row gives must not share a key. */
  readonly checksKeysOf: RecordType | null;
}

const SHARED_KEY =
  'The row is joined with several rows that give the view the same key, and only one of those is kept. Mark the fields that tell them apart with KEY, and select those';

/** For working out again what was reported the first time. */
export function withoutReports(scope: OperatorScope): OperatorScope {
  return { ...scope, fail: () => {} };
}

/** Tells `compare` what each changed row gave before, and what it gives now. */
function derivation<Product>(
  scope: OperatorScope,
  { derive, idOf, remembers, checksKeysOf }: DerivationSpec<Product>,
  keyOf: (product: Product) => Key,
  compare: (before: readonly Product[], after: readonly Product[], id: Key) => void,
): Consumer<Change> {
  const quiet = withoutReports(scope);
  const memory = remembers ? scope.table<Product[]>('derived') : undefined;
  return (change) => {
    const id = idOf(change[1]);
    const [oldRow, newRow] = [rowBefore(change), rowAfter(change)];
    const before = memory ? memory.get(id) : oldRow && derive(oldRow, quiet);
    const after = newRow ? derive(newRow, scope) : [];
    if (checksKeysOf && new Set(after.map(keyOf)).size < after.length)
      scope.fail(new EventError('InvalidDataException', SHARED_KEY), newRow, checksKeysOf);
    if (after.length > 0) memory?.set(id, after);
    else memory?.delete(id);
    compare(before ?? [], after, id);
  };
}

/** A view that has a row for each row of its input, under the same key. */
export function mapRows(
  scope: OperatorScope,
  spec: DerivationSpec<Row>,
  emit: Consumer<Change>,
): Consumer<Change> {
  const keyOf = () => NO_KEY;
  return derivation(scope, spec, keyOf, (before, after) => {
    const change = changeBetween(before.at(-1), after.at(-1));
    if (change) emit(change);
  });
}

/** Sends rows to their groups or join keys, and takes them back from those they have left. */
export function placeRows(
  scope: OperatorScope,
  spec: DerivationSpec<[key: Key, value: Row]>,
  emit: Consumer<Placement>,
): Consumer<Change> {
  const keyOf = ([key]: [Key, Row]) => key;
  return derivation(scope, spec, keyOf, (before, after, id) => {
    for (let index = 0; index < Math.max(before.length, after.length); index++) {
      const [old, now] = [before[index], after[index]];
      const stays = old && now && sameValue(old[0], now[0]);
      if (stays && sameValue(old[1], now[1])) continue;
      const member = pairKey(id, index);
      if (old && !stays) emit([old[0], member, null]);
      if (now) emit([now[0], member, now[1]]);
    }
  });
}
