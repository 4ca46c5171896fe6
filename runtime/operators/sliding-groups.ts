import type { Aggregate, Member, SlidingAggregate } from '../functions/aggregate.ts';
import type { Key } from '../values/key.ts';
import { KeyMap } from '../values/key-map.ts';
import { type AggregationSpec, type Contribution, finishGroup } from './aggregation.ts';
import type { OperatorScope } from './scope.ts';

export interface GroupMember extends Member {
  readonly group: Group;
  readonly contribution: Contribution;
  previous: GroupMember | null;
  next: GroupMember | null;
  present: boolean;
}

/** Its members are a list in order of arrival. */
export class Group {
  first: GroupMember | null = null;
  last: GroupMember | null = null;
  /** The member that left last, which an emptied group's ungrouped columns are read from. */
  departed: GroupMember | null = null;
  changed = false;
  gained = false;

  constructor(
    readonly key: Key,
    readonly totals: readonly (SlidingAggregate | undefined)[],
  ) {}
}

export interface GroupRow {
  readonly key: Key;
  /** Undefined if HAVING rejects it, or it failed. */
  readonly product: unknown;
  readonly emptied: boolean;
}

/** Aggregates over rows that come and go. It is rebuilt from the rows, so nothing here is stored. */
export class SlidingGroups {
  private readonly groups = new KeyMap<Group>();
  private changed: Group[] = [];
  private members = 0;

  constructor(
    private readonly scope: OperatorScope,
    private readonly spec: AggregationSpec,
  ) {}

  /** `inOrder` promises that it leaves after every earlier member of its group. */
  add(contribution: Contribution, inOrder: boolean, isArrival = true): GroupMember {
    const [key] = contribution;
    let group = this.groups.get(key);
    if (!group) {
      group = new Group(
        key,
        this.spec.aggregates.map((aggregate) => aggregate.sliding?.()),
      );
      this.groups.set(key, group);
    }
    const member: GroupMember = {
      group,
      contribution,
      order: this.members++,
      inOrder,
      present: true,
      previous: group.last,
      next: null,
    };
    if (group.last) group.last.next = member;
    else group.first = member;
    group.last = member;
    for (let index = 0; index < group.totals.length; index++)
      group.totals[index]?.add(contribution[index + 1], member);
    if (isArrival) group.gained = true;
    this.touch(group);
    return member;
  }

  /** The member for a contribution that was added `inOrder`, and whose turn it is to leave. */
  oldestOf(contribution: Contribution): GroupMember {
    return this.groups.get(contribution[0])?.first as GroupMember;
  }

  remove(member: GroupMember): void {
    const { group, previous, next, contribution } = member;
    if (previous) previous.next = next;
    else group.first = next;
    if (next) next.previous = previous;
    else group.last = previous;
    member.present = false;
    member.previous = member.next = null;
    group.departed = member;
    for (let index = 0; index < group.totals.length; index++)
      group.totals[index]?.remove(contribution[index + 1], member);
    this.touch(group);
  }

  /** The rows of the groups changed since the last call; with `gainedOnly`, of those that gained a member. */
  takeChanges(gainedOnly: boolean): GroupRow[] {
    return this.forgetChanges((group) => !gainedOnly || group.gained).map((group) =>
      this.rowOf(group),
    );
  }

  /** Ends a step, and returns the changed groups that are wanted. */
  forgetChanges(isWanted: (group: Group) => boolean = () => false): Group[] {
    const wanted = this.changed.filter(isWanted);
    for (const group of this.changed) {
      group.changed = group.gained = false;
      if (!group.first) this.groups.delete(group.key);
    }
    this.changed = [];
    return wanted;
  }

  rowOf(group: Group): GroupRow {
    const product = finishGroup(this.scope, this.spec, (aggregate, index) =>
      resultOf(group, aggregate, index),
    );
    return { key: group.key, product, emptied: !group.first };
  }

  private touch(group: Group): void {
    if (!group.changed) this.changed.push(group);
    group.changed = true;
  }
}

function resultOf(group: Group, aggregate: Aggregate, index: number): unknown {
  const total = group.totals[index];
  if (total) return total.result();
  if (aggregate.reads) {
    const member =
      aggregate.reads === 'first'
        ? group.first
        : (group.last ?? (aggregate.reads === 'latest' ? group.departed : null));
    return member ? member.contribution[index + 1] : null;
  }
  let state = aggregate.start();
  for (let member = group.first; member; member = member.next)
    state = aggregate.add(state, member.contribution[index + 1]);
  return aggregate.result(state);
}
