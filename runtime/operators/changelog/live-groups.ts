import { type Key, keyOf, NO_KEY, pairKey } from '../../values/key.ts';
import { KeyMap } from '../../values/key-map.ts';
import type { Change, Row } from '../../values/types.ts';
import {
  type AggregationSpec,
  type Contribution,
  finishStates,
  startStates,
} from '../aggregation.ts';
import { Sequence } from '../content.ts';
import type { Consumer, OperatorScope, Table } from '../scope.ts';
import { type Group, type GroupMember, SlidingGroups } from '../sliding-groups.ts';
import { changeBetween, type Placement } from './changes.ts';

type StoredMember = [sequence: number, contribution: Contribution];

export interface LiveGroupsSpec {
  readonly aggregation: AggregationSpec;
  /** Without GROUP BY there is one row, even over an empty table. */
  readonly isGrouped: boolean;
  readonly emit: Consumer<Change>;
}

/** A row for each group, emitted once for all that one source change does to the group. */
export class LiveGroups {
  private readonly stored: Table<StoredMember>;
  private readonly emitted: Table<Row>;
  private readonly groups: SlidingGroups;
  private readonly members = new KeyMap<GroupMember>();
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
    let member = this.members.get(name);
    if (member) this.groups.remove(member);
    if (value) {
      const contribution: Contribution = [key, ...value];
      member = this.groups.add(contribution);
      this.members.set(name, member);
      this.stored.set(name, [this.sequence.next(), contribution]);
    } else {
      this.members.delete(name);
      this.stored.delete(name);
    }
    if (!member || this.unsettled.has(key)) return;
    const { group } = member;
    this.unsettled.add(key);
    this.scope.settle(key, () => this.settle(group), !value);
  }

  private restore(): void {
    const entries = Array.from(
      this.stored.keys(),
      (name) => [...(this.stored.get(name) as StoredMember), name] as const,
    );
    for (const [, contribution, name] of this.sequence.restore(entries))
      this.members.set(name, this.groups.add(contribution));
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
