import { type Key, pairKey } from '../values/key.ts';
import { type AggregationSpec, finishStates, startStates } from './aggregation.ts';
import type { Batch } from './batch.ts';
import type { BatchFinisher } from './batch-rules.ts';
import type { BatchContent } from './jumping-window.ts';
import type { Consumer, OperatorScope, Queues, Table } from './scope.ts';

export interface BatchTotalsSpec {
  readonly name: string;
  readonly aggregation: AggregationSpec;
  readonly newBatch: () => Batch;
  /** Folds the event into the batch's own states, or into those that `ofGroup` gives. */
  readonly add: BatchContent['add'];
  readonly finishBatch: BatchFinisher;
  readonly emit: Consumer;
}

/** A jumping window's content as aggregates' states, in place of its rows. */
export class BatchTotals implements BatchContent {
  readonly newBatch: () => Batch;
  readonly add: BatchContent['add'];
  /** Each group is an entry of its own, so that a commit writes only the groups it touched. */
  private readonly groups: Table<unknown[]>;
  private readonly groupOrder: Queues<string>;

  constructor(
    private readonly scope: OperatorScope,
    private readonly spec: BatchTotalsSpec,
  ) {
    this.newBatch = spec.newBatch;
    this.add = spec.add;
    this.groups = scope.table(`${spec.name}.groups`, 'nested');
    this.groupOrder = scope.queues(`${spec.name}.groupOrder`);
  }

  /** For a query whose batches each hold one group. */
  start(batch: Batch): void {
    batch.setTotals(startStates(this.spec.aggregation));
  }

  ofGroup(key: Key, group: Key): unknown[] {
    const id = pairKey(key, group);
    let states = this.groups.edit(id);
    if (states === undefined) {
      states = startStates(this.spec.aggregation);
      this.groups.set(id, states);
      this.groupOrder.push(key, id);
    }
    return states;
  }

  release(totals: unknown[] | null, key: Key): void {
    const { aggregation, finishBatch, emit } = this.spec;
    const groups = totals ? [totals] : [];
    for (const id of this.groupOrder.get(key) ?? []) {
      groups.push(this.groups.get(id) as unknown[]);
      this.groups.delete(id);
    }
    this.groupOrder.delete(key);
    const products = groups.map((states) => finishStates(this.scope, aggregation, states));
    for (const event of finishBatch(products.filter((product) => product !== undefined)))
      emit(event);
  }
}
