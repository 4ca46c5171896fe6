import type { Key } from '../values/key.ts';
import type { AggregationSpec, Contribution } from './aggregation.ts';
import type { BatchFinisher } from './batch-rules.ts';
import type { Consumer, OperatorScope } from './scope.ts';
import { type Group, type GroupMember, type GroupRow, SlidingGroups } from './sliding-groups.ts';
import type { SlidingEntry, SlidingListener } from './sliding-window.ts';

export interface SlidingTotalsSpec {
  readonly aggregation: AggregationSpec;
  /** One for each row that the event gives after joins and WHERE. */
  readonly contribute: (event: unknown) => Contribution[];
  /** Whether a group can have rows under several of the window's keys. */
  readonly groupsSpanKeys: boolean;
  /** Whether the window has SLIDE. */
  readonly slides: boolean;
  readonly istream: boolean;
  readonly finishBatch: BatchFinisher;
  readonly emit: Consumer;
}

/** Aggregates over one sliding window, which keeps each event's contributions in its place. */
export class SlidingTotals implements SlidingListener {
  readonly payloadOf: (event: unknown) => Contribution[];
  readonly settlesByInstant: boolean;
  private readonly groups: SlidingGroups;
  private readonly members = new Map<SlidingEntry, { key: Key; members: GroupMember[] }>();
  /** With SLIDE: how many members each group has under each key. */
  private readonly groupsByKey = new Map<Key, Map<Group, number>>();

  constructor(
    scope: OperatorScope,
    private readonly spec: SlidingTotalsSpec,
  ) {
    this.payloadOf = spec.contribute;
    this.settlesByInstant = spec.groupsSpanKeys;
    this.groups = new SlidingGroups(scope, spec.aggregation);
  }

  restore(entry: SlidingEntry, key: Key): void {
    this.add(entry, key);
    this.groups.forgetChanges();
  }

  add(entry: SlidingEntry, key: Key): void {
    const inOrder = entry[4] && !this.spec.groupsSpanKeys;
    const members = (entry[1] as Contribution[]).map((contribution) =>
      this.groups.add(contribution, inOrder),
    );
    this.members.set(entry, { key, members });
    if (this.spec.slides) for (const { group } of members) this.count(key, group, 1);
  }

  remove(entry: SlidingEntry): void {
    const { key, members } = this.members.get(entry) as { key: Key; members: GroupMember[] };
    this.members.delete(entry);
    for (const member of members) {
      this.groups.remove(member);
      if (this.spec.slides) this.count(key, member.group, -1);
    }
  }

  settle(): void {
    this.emit(this.groups.takeChanges(this.spec.istream));
  }

  /** Every group of the key gives a row, oldest first. */
  slide(key: Key): void {
    this.groups.forgetChanges();
    const groups = [...(this.groupsByKey.get(key)?.keys() ?? [])];
    groups.sort((left, right) => (left.first?.order ?? 0) - (right.first?.order ?? 0));
    this.emit(groups.map((group) => this.groups.rowOf(group)));
  }

  private emit(rows: readonly GroupRow[]): void {
    const products = rows.map(({ product }) => product).filter((product) => product !== undefined);
    for (const event of this.spec.finishBatch(products)) this.spec.emit(event);
  }

  private count(key: Key, group: Group, change: number): void {
    const counts = this.groupsByKey.get(key) ?? new Map<Group, number>();
    const count = (counts.get(group) ?? 0) + change;
    if (count > 0) counts.set(group, count);
    else counts.delete(group);
    if (counts.size > 0) this.groupsByKey.set(key, counts);
    else this.groupsByKey.delete(key);
  }
}
