import type { Table, Timers } from '../operators/scope.ts';
import { Heap } from '../values/heap.ts';
import { type Key, keyText } from '../values/key.ts';
import { KeyMap } from '../values/key-map.ts';
import { compareMoments, type Moment } from './stamp.ts';

interface Owner {
  readonly rank: number;
  readonly name: string;
  readonly due: Table<number>;
  /** Each key's live entry in the heap. */
  readonly queued: KeyMap<Entry>;
  readonly onDue: (key: Key) => void;
}

interface Entry extends Moment {
  readonly key: Key;
  readonly owner: Owner;
}

/** The timers of all components of a lane, in firing order. Only the `due` tables are stored. */
export class TimerQueue {
  private readonly heap = new Heap<Entry>(compareMoments);

  constructor(private readonly clock: { readonly now: number }) {}

  register(rank: number, name: string, due: Table<number>, onDue: (key: Key) => void): Timers {
    const owner: Owner = { rank, name, due, queued: new KeyMap(), onDue };
    for (const key of due.keys()) this.enqueue(owner, key, due.get(key) as number);
    return {
      get: (key) => due.get(key),
      clear: (key) => due.delete(key),
      moreDue: () => {
        const next = this.peek();
        return next?.owner === owner && next.time <= this.clock.now;
      },
      set: (key, wanted) => {
        const at = Math.max(wanted, this.clock.now + 1);
        if (due.get(key) === at) return;
        due.set(key, at);
        // A timer that moves later keeps its entry, so a session's events do not fill the heap.
        const entry = owner.queued.get(key);
        if (!entry || entry.time > at) this.enqueue(owner, key, at);
      },
    };
  }

  /** The next timer to fire. */
  peek(): Entry | undefined {
    for (let entry = this.heap.peek(); entry; entry = this.heap.peek()) {
      const { owner, key } = entry;
      const live = owner.queued.get(key) === entry;
      const at = owner.due.get(key);
      if (live && at === entry.time) return entry;
      this.heap.pop();
      if (live && at === undefined) owner.queued.delete(key);
      else if (live) this.enqueue(owner, key, at as number);
    }
    return undefined;
  }

  /** Whether a timer may be due by `time`. Cheaper than `peek`. */
  mayBeDue(time: number): boolean {
    return (this.heap.peek()?.time ?? Number.POSITIVE_INFINITY) <= time;
  }

  /** Fires the timer that `peek` has just returned. */
  fire(): void {
    const { owner, key } = this.heap.pop() as Entry;
    owner.queued.delete(key);
    owner.due.delete(key);
    owner.onDue(key);
  }

  private enqueue(owner: Owner, key: Key, time: number): void {
    const entry = {
      time,
      rank: owner.rank,
      origin: `${owner.name} ${keyText(key)}`,
      ordinal: 0,
      key,
      owner,
    };
    owner.queued.set(key, entry);
    this.heap.push(entry);
  }
}
