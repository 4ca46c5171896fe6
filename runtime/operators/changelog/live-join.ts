import { compareText, type Key, keyOf, pairKey } from '../../values/key.ts';
import { KeyMap } from '../../values/key-map.ts';
import type { Change, Row } from '../../values/types.ts';
import type { Consumer, OperatorScope, Table } from '../scope.ts';
import { changeBetween, type Placement } from './changes.ts';
import { withoutReports } from './derivation.ts';

export type Side = 'left' | 'right';

type StoredRow = [key: Key, id: Key, row: Row];
type Bucket = Readonly<Record<Side, KeyMap<Row>>>;
/** For the rows that have changed in this moment, what they were before it. */
type Earlier = Readonly<Record<Side, Map<Key, Row | undefined>>>;

export interface LiveJoinSpec {
  /** A pair that fails does not match, and is reported to `scope`. */
  matches(left: Row, right: Row, scope: OperatorScope): boolean;
  /** Whether a left row that matches nothing is kept, with null on its right. */
  readonly keepsLeft: boolean;
  /** Changes of `[id, left row, right row]`. */
  readonly emit: Consumer<Change>;
}

/** In place of the right row's id, which is never empty. */
const PADDING = '';

/** Joins two changelogs whose rows have been placed by the join's key. */
export class LiveJoin {
  private readonly stored: Readonly<Record<Side, Table<StoredRow>>>;
  private readonly buckets = new KeyMap<Bucket>();
  private readonly unsettled = new Map<Key, Earlier>();
  private readonly quiet: OperatorScope;

  constructor(
    private readonly scope: OperatorScope,
    private readonly spec: LiveJoinSpec,
  ) {
    this.quiet = withoutReports(scope);
    this.stored = { left: scope.table('left', 'nested'), right: scope.table('right', 'nested') };
    for (const side of ['left', 'right'] as const) {
      for (const name of this.stored[side].keys()) {
        const [key, id, row] = this.stored[side].get(name) as StoredRow;
        this.bucketOf(key)[side].set(id, row);
      }
    }
  }

  place(side: Side, [routingKey, id, row]: Placement): void {
    const key = keyOf(routingKey);
    const rows = this.bucketOf(key)[side];
    const earlier = this.earlierOf(key)[side];
    if (!earlier.has(id)) earlier.set(id, rows.get(id));
    if (row) {
      rows.set(id, row);
      this.stored[side].set(pairKey(key, id), [key, id, row]);
    } else {
      rows.delete(id);
      this.stored[side].delete(pairKey(key, id));
    }
  }

  private bucketOf(key: Key): Bucket {
    const bucket = this.buckets.get(key) ?? { left: new KeyMap(), right: new KeyMap() };
    this.buckets.set(key, bucket);
    return bucket;
  }

  private earlierOf(key: Key): Earlier {
    const known = this.unsettled.get(key);
    if (known) return known;
    const earlier = { left: new Map(), right: new Map() };
    this.unsettled.set(key, earlier);
    this.scope.settle(key, () => this.settle(key, earlier));
    return earlier;
  }

  private settle(key: Key, earlier: Earlier): void {
    this.unsettled.delete(key);
    const bucket = this.bucketOf(key);
    const lefts = idsOf(earlier.left, earlier.right.size > 0 ? bucket.left : undefined);
    const changedRights = idsOf(earlier.right);
    const allRights = earlier.left.size > 0 ? idsOf(earlier.right, bucket.right) : [];
    for (const id of lefts)
      this.rejoin(key, id, earlier.left.has(id) ? allRights : changedRights, bucket, earlier);
    if (bucket.left.size + bucket.right.size === 0) this.buckets.delete(key);
  }

  /** Emits what has changed between one left row and these right rows. */
  private rejoin(
    key: Key,
    leftId: Key,
    rightIds: readonly Key[],
    bucket: Bucket,
    earlier: Earlier,
  ): void {
    const { matches, keepsLeft, emit } = this.spec;
    const was = (side: Side, id: Key) => (earlier[side].has(id) ? earlier : bucket)[side].get(id);
    const [oldLeft, left] = [was('left', leftId), bucket.left.get(leftId)];
    const publish = (rightId: Key, before?: Row, after?: Row) => {
      if (!before && !after) return;
      // With the key in it, one id never comes from two lanes.
      const id = pairKey(pairKey(key, leftId), rightId);
      const change = changeBetween(before && [id, ...before], after && [id, ...after]);
      if (change) emit(change);
    };

    let [hadMatch, hasMatch] = [false, false];
    for (const rightId of rightIds) {
      const [oldRight, right] = [was('right', rightId), bucket.right.get(rightId)];
      const matched = !!oldLeft && !!oldRight && matches(oldLeft, oldRight, this.quiet);
      const matching = !!left && !!right && matches(left, right, this.scope);
      hadMatch ||= matched;
      hasMatch ||= matching;
      publish(
        rightId,
        matched ? [oldLeft, oldRight] : undefined,
        matching ? [left, right] : undefined,
      );
    }
    if (!keepsLeft) return;
    const isUnchanged = left && !earlier.left.has(leftId);
    if (isUnchanged && (hadMatch === hasMatch || this.matchesUnchanged(left, bucket, earlier)))
      return;
    publish(
      PADDING,
      oldLeft && !hadMatch ? [oldLeft, null] : undefined,
      left && !hasMatch ? [left, null] : undefined,
    );
  }

  private matchesUnchanged(left: Row, bucket: Bucket, earlier: Earlier): boolean {
    for (const [id, right] of bucket.right.entries())
      if (!earlier.right.has(id) && this.spec.matches(left, right, this.quiet)) return true;
    return false;
  }
}

/** Sorted, since the order of a map's keys changes with a restart. */
function idsOf(changed: ReadonlyMap<Key, unknown>, present?: KeyMap<Row>): Key[] {
  const ids = new Set([...changed.keys(), ...(present?.keys() ?? [])]);
  return [...ids].sort((first, second) => compareText(String(first), String(second)));
}
