import { type Key, keyOf, NO_KEY, pairKey } from '../../values/key.ts';
import type { Change, Row } from '../../values/types.ts';
import {
  type AggregationSpec,
  type Contribution,
  finishStates,
  startStates,
} from '../aggregation.ts';
import { Sequence } from '../content.ts';
import { type Consumer, type OperatorScope, type Table, WorkingValue } from '../scope.ts';
import { type Group, type GroupMember, SlidingGroups } from '../sliding-groups.ts';
import { changeBetween, type Placement } from './changes.ts';

type StoredMember = [sequence: number, contribution: Contribution];

/** A stored member with its place in its group, so that one look-up finds both. */
class PlacedMember extends WorkingValue {
  constructor(
    private sequence: number,
    public member: GroupMember,
  ) {
    super();
  }

  moveTo(sequence: number, member: GroupMember): void {
    this.sequence = sequence;
    this.member = member;
  }

  stored(): StoredMember {
    return [this.sequence, this.member.contribution];
  }
}

export interface LiveGroupsSpec {
  readonly aggregation: AggregationSpec;
  /** Without GROUP BY there is one row, even over an empty table. */
  readonly isGrouped: boolean;
  readonly emit: Consumer<Change>;
}

/** A row for each group, emitted once for all that one source change does to the group. */
export class LiveGroups {
  private readonly stored: Table<PlacedMember | StoredMember>;
  private readonly emitted: Table<Row>;
  private readonly groups: SlidingGroups;
  /** For the members that are as they were stored. Replacing those would write them all again. */
  private readonly restored = new WeakMap<StoredMember, GroupMember>();
  private readonly unsettled = new Set<Key>();
  private readonly sequence = new Sequence();

  constructor(
    private readonly scope: OperatorScope,
    private readonly spec: LiveGroupsSpec,
  ) {
    this.stored = scope.table('members', 'nested');
    this.emitted = scope.table('emitted');
    this.groups = new SlidingGroups(scope, spec.aggregation);
    this.restore();
    if (!spec.isGrouped) scope.onStart(() => this.publish(NO_KEY, this.rowOfNothing()));
  }

  /** The value is the arguments of the aggregates. */
  place([routingKey, id, value]: Placement): void {
    const key = keyOf(routingKey);
    const name = pairKey(key, id);
    const stored = this.stored.edit(name);
    const placed = stored instanceof PlacedMember ? stored : undefined;
    let member = Array.isArray(stored) ? this.restored.get(stored) : placed?.member;
    if (member) this.groups.remove(member);
    if (value) {
      member = this.groups.add([key, ...value]);
      const sequence = this.sequence.next();
      if (placed) placed.moveTo(sequence, member);
      else this.stored.set(name, new PlacedMember(sequence, member));
    } else {
      this.stored.delete(name);
    }
    if (!member || this.unsettled.has(key)) return;
    const { group } = member;
    this.unsettled.add(key);
    this.scope.settle(key, () => this.settle(group), !value);
  }

  private restore(): void {
    const entries = Array.from(this.stored.keys(), (name) => {
      const value = this.stored.get(name) as PlacedMember | StoredMember;
      return [...(value instanceof PlacedMember ? value.stored() : value), value] as const;
    });
    for (const [, contribution, value] of this.sequence.restore(entries)) {
      const member = this.groups.add(contribution);
      if (value instanceof PlacedMember) value.member = member;
      else this.restored.set(value, member);
    }
    this.groups.forgetChanges();
  }

  private settle(group: Group): void {
    this.unsettled.delete(group.key);
    this.groups.forgetChanges();
    const row = group.isEmpty ? this.rowOfNothing() : this.groups.rowOf(group).product;
    this.publish(group.key, row);
  }

  private rowOfNothing(): unknown {
    const { aggregation, isGrouped } = this.spec;
    return isGrouped ? undefined : finishStates(this.scope, aggregation, startStates(aggregation));
  }

  private publish(key: Key, row: unknown): void {
    const change = changeBetween(this.emitted.get(key), row as Row | undefined);
    if (!change) return;
    if (row) this.emitted.set(key, row as Row);
    else this.emitted.delete(key);
    this.spec.emit(change);
  }
}
