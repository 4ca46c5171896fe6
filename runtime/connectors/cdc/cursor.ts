// Cuts a log into batches, which may end inside a transaction.
import { comparePlaces, type LogEntry, type LogStream, type Place } from './log.ts';
import type { LogPosition } from './position.ts';

const BATCH_ENTRIES_MAX = 10_000;
const BATCH_BYTES_MAX = 4 * 1024 * 1024;
const BATCH_MILLIS_MAX = 1000;
/** A server that has more to send and is silent for this long is taken to be gone. */
const SILENCE_MILLIS_MAX = 120_000;

export interface LogBatch {
  /** A batch that starts inside a transaction starts with that transaction's `begin`. */
  readonly entries: readonly LogEntry[];
  readonly place: Place;
  /** The changes read of the transaction that is open after the batch; null if none is. */
  readonly read: number | null;
  /** Whether `stopsBefore` has ended the batch, and at which entry. */
  readonly stoppedAt: LogEntry | undefined;
}

export interface BatchLimits {
  /** No transaction that ends after this place is begun. */
  readonly goal: Place;
  readonly scale: number;
  readonly stopsBefore: ((entry: LogEntry) => boolean) | undefined;
}

export class LogCursor {
  private arrived: readonly LogEntry[] = [];
  private next = 0;
  private place: Place;
  private read: number | null;
  private begin: LogEntry | undefined;
  /** The server sends a transaction from its start; an earlier batch has had this many changes. */
  private toPass: number;
  private silentMillis = 0;

  constructor(
    readonly stream: LogStream,
    position: LogPosition,
    private readonly now: () => number,
  ) {
    this.place = position.place;
    this.read = position.transaction?.read ?? null;
    this.toPass = this.read ?? 0;
  }

  /** Whether it is still on its way to the position that it was opened at. */
  get isPassing(): boolean {
    return this.toPass > 0;
  }

  async batch({ goal, scale, stopsBefore }: BatchLimits): Promise<LogBatch> {
    const entries: LogEntry[] = this.begin ? [this.begin] : [];
    const entriesMax = entries.length + Math.ceil(BATCH_ENTRIES_MAX * scale);
    const deadline = this.now() + BATCH_MILLIS_MAX;
    let bytes = 0;
    let stoppedAt: LogEntry | undefined;
    while (entries.length < entriesMax && bytes < BATCH_BYTES_MAX && !this.hasReached(goal)) {
      const entry = this.arrived[this.next];
      if (!entry) {
        if (this.now() > deadline) {
          break;
        }
        await this.refill();
        continue;
      }
      if (!this.isPassing && stopsBefore?.(entry)) {
        stoppedAt = entry;
        break;
      }
      this.next++;
      if (this.step(entry)) {
        entries.push(entry);
        bytes += entry.kind === 'row' ? entry.bytes : 0;
      }
    }
    return { entries, place: this.place, read: this.read, stoppedAt };
  }

  private hasReached(goal: Place): boolean {
    return this.read === null && comparePlaces(this.place, goal) >= 0;
  }

  /** Moves past an entry. Returns whether it belongs in the batch. */
  private step(entry: LogEntry): boolean {
    switch (entry.kind) {
      case 'progress':
        if (this.read === null && comparePlaces(entry.place, this.place) > 0) {
          this.place = entry.place;
        }
        return false;
      case 'begin':
        this.begin = entry;
        this.read ??= 0;
        return true;
      case 'commit':
        this.begin = undefined;
        this.read = null;
        this.toPass = 0;
        this.place = entry.place;
        return true;
      default:
        if (this.isPassing) {
          this.toPass--;
          return false;
        }
        this.read = (this.read ?? 0) + 1;
        return entry.kind !== 'other';
    }
  }

  private async refill(): Promise<void> {
    const askedAt = this.now();
    this.arrived = await this.stream.take();
    this.next = 0;
    this.silentMillis = this.arrived.length > 0 ? 0 : this.silentMillis + this.now() - askedAt;
    if (this.silentMillis > SILENCE_MILLIS_MAX) {
      throw new Error(`The server has sent none of its log for ${SILENCE_MILLIS_MAX / 1000} s`);
    }
  }
}
