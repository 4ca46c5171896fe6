import { isoText } from '../values/calendar.ts';
import type { Key } from '../values/key.ts';
import type { OperatorScope, Table, Timers } from './scope.ts';
import { lateError, periodEnd, rejectEvent, requireTime, type WindowSpec } from './window.ts';

/** A key's open batch. In event time it outlives its events, since it is also the key's clock. */
export type Batch = [
  count: number,
  /** Event time: events from here up to `end` are known to belong to it. */
  from: number,
  end: number,
  /** The content's own. */
  totals: unknown[] | null,
];

/** What a window does with its events: keeps them, or folds them into totals. */
export interface BatchContent {
  add(event: unknown, batch: Batch, key: Key): void;
  release(totals: unknown[] | null, key: Key): void;
}

const NEVER = Number.NEGATIVE_INFINITY;

/** Jumping and session windows: decides where batches end. */
export class JumpingWindow {
  private readonly batches: Table<Batch>;
  private readonly timers: Timers;
  private readonly isAligned: boolean;

  constructor(
    private readonly scope: OperatorScope,
    private readonly spec: WindowSpec,
    private readonly content: BatchContent,
  ) {
    this.isAligned = spec.mode === 'jumping' && spec.rows === null;
    this.batches = scope.table(`${spec.name}.batches`);
    this.timers = scope.timers(`${spec.name}.timers`, (key) =>
      this.release(key, this.batches.edit(key) as Batch),
    );
    scope.onDrain(
      () => this.batches.keys(),
      (key) => this.drain(key),
    );
  }

  accept(event: unknown): void {
    const { spec } = this;
    const key = spec.keyOf(event);
    let batch = this.batches.edit(key);
    if (spec.timeOf) {
      const time = spec.timeOf(event);
      const isInOpenPeriod =
        batch !== undefined && batch[0] > 0 && time !== null && time >= batch[1] && time < batch[2];
      if (!isInOpenPeriod) batch = this.place(event, key, batch);
      if (!batch) return;
      if (spec.mode === 'session')
        batch[2] = Math.max(batch[2], Number(time) + (spec.withinMillis as number));
    } else batch ??= this.open(key);

    if (batch[0]++ === 0 || spec.mode === 'session') this.startTimer(key);
    this.content.add(event, batch, key);
    if (batch[0] === spec.rows) this.release(key, batch);
  }

  private open(key: Key): Batch {
    const batch: Batch = [0, NEVER, NEVER, null];
    this.batches.set(key, batch);
    return batch;
  }

  /** Moves the key's clock to the event's time, and returns the batch that it belongs to. */
  private place(event: unknown, key: Key, known: Batch | undefined): Batch | undefined {
    const { scope, spec } = this;
    let time: number;
    try {
      time = requireTime(spec.timeOf?.(event) ?? null);
    } catch (error) {
      rejectEvent(scope, spec, error, event);
      return undefined;
    }
    const batch = known ?? this.open(key);
    const length = spec.withinMillis as number;
    // Otherwise time runs from the batch's own events, and `from` is the last end that was passed.
    const { isAligned } = this;
    const end = isAligned ? periodEnd(time, length, scope.zone) : time + length;
    if (isAligned ? end < batch[2] : time < batch[1]) {
      rejectEvent(
        scope,
        spec,
        lateError(time, `its window has moved on to ${isoText(batch[1])}`),
        event,
      );
      return undefined;
    }
    const hasEnded = time >= batch[2];
    if (hasEnded && batch[0] > 0) {
      this.release(key, batch);
      if (!isAligned) batch[1] = batch[2];
    }
    if (isAligned) batch[1] = hasEnded ? time : Math.min(batch[1], time);
    batch[2] = end;
    return batch;
  }

  private startTimer(key: Key): void {
    const { scope, spec } = this;
    const { now } = scope.clock;
    const wait = spec.timeOf ? spec.timeoutMillis : spec.withinMillis;
    if (wait === null) return;
    const isAligned = !spec.timeOf && this.isAligned;
    this.timers.set(key, isAligned ? periodEnd(now, wait, scope.zone) : now + wait);
  }

  private release(key: Key, batch: Batch): void {
    const totals = batch[3];
    batch[0] = 0;
    batch[3] = null;
    this.timers.clear(key);
    if (!this.spec.timeOf) this.batches.delete(key);
    this.content.release(totals, key);
  }

  private drain(key: Key): void {
    if (this.batches.get(key)?.[0] === 0) return;
    const batch = this.batches.edit(key) as Batch;
    this.release(key, batch);
    if (!this.spec.timeOf || !this.isAligned) return;
    // The period is over for good: its later events are late.
    batch[1] = batch[2];
    batch[2] = periodEnd(batch[2], this.spec.withinMillis as number, this.scope.zone);
  }
}
