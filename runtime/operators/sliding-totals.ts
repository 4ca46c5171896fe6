import type { Key } from '../values/key.ts';
import { KeyMap } from '../values/key-map.ts';
import type { AggregationSpec, Contribution } from './aggregation.ts';
import type { BatchFinisher } from './batch-rules.ts';
import type { Consumer, OperatorScope } from './scope.ts';
import { type Group, type GroupMember, type GroupRow, SlidingGroups } from './sliding-groups.ts';
import type { PanesSpec } from './sliding-panes.ts';
import type { SlidingEntry, SlidingListener } from './sliding-window.ts';

export interface SlidingTotalsSpec {
  readonly aggregation: AggregationSpec;
  /** One for each row that the event gives after joins and WHERE. */
  readonly contribute: (event: unknown) => Contribution[];
  /** If rows are first folded into panes, their aggregates. Those of `aggregation` then merge the panes' states. */
  readonly paneAggregates?: PanesSpec['aggregates'];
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
  readonly panes: PanesSpec | undefined;
  readonly settlesByInstant: boolean;
  private readonly groups: SlidingGroups;
  /** By sequence number, for entries that may leave before earlier members of their groups. */
  private readonly members = new Map<number, GroupMember[]>();
  /** With SLIDE: the groups under each key, and how many members they have there if they span keys. */
  private readonly groupsByKey = new KeyMap<Map<Group, number>>();

  constructor(
    scope: OperatorScope,
    private readonly spec: SlidingTotalsSpec,
  ) {
    this.payloadOf = spec.contribute;
    const { paneAggregates: aggregates, contribute } = spec;
    this.panes = aggregates && { aggregates, contribute };
    this.settlesByInstant = spec.groupsSpanKeys;
    this.groups = new SlidingGroups(scope, spec.aggregation);
  }

  restore(entry: SlidingEntry, key: Key): void {
    this.add(entry, key);
    this.groups.forgetChanges();
  }

  add(entry: SlidingEntry, key: Key): void {
    const inOrder = entry[4] && !this.spec.groupsSpanKeys;
    const members: GroupMember[] | undefined = inOrder ? undefined : [];
    for (const contribution of entry[1] as Contribution[]) {
      const member = this.groups.add(contribution, inOrder);
      members?.push(member);
      if (this.spec.slides && (this.spec.groupsSpanKeys || !member.previous))
        this.count(key, member.group, 1);
    }
    if (members) this.members.set(entry[0], members);
  }

  remove(entry: SlidingEntry, key: Key): void {
    const inOrder = entry[4] && !this.spec.groupsSpanKeys;
    const members = inOrder ? undefined : this.members.get(entry[0]);
    if (members) this.members.delete(entry[0]);
    const contributions = entry[1] as Contribution[];
    for (let index = 0; index < contributions.length; index++) {
      const member = members?.[index] ?? this.groups.oldestOf(contributions[index] as Contribution);
      this.groups.remove(member);
      if (this.spec.slides && (this.spec.groupsSpanKeys || !member.group.first))
        this.count(key, member.group, -1);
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
    if (counts.size === 0) this.groupsByKey.delete(key);
    else if (count === 1) this.groupsByKey.set(key, counts);
  }
}
