// Windows as docs/language.md words them: plain arrays, scanned whole, a second at a time.
import fc from 'fast-check';

export interface Reading {
  readonly id: number;
  /** Seconds: when it arrives, and the time in its own field. */
  readonly at: number;
  readonly ts: number;
  readonly k: string | null;
  readonly g: string;
  readonly v: number | null;
}

export interface Shape {
  readonly mode: 'sliding' | 'jumping' | 'session';
  readonly rows?: number;
  readonly within?: number;
  readonly byEventTime?: boolean;
  readonly timeout?: number;
  readonly partitioned: boolean;
}

/** A step of a window: what came into its content, and what left. */
export interface Step {
  readonly added: Reading[];
  readonly removed: Reading[];
}

const rows = fc.integer({ min: 1, max: 4 });
const seconds = fc.constantFrom(2, 3, 5, 10);
const sizes = fc.oneof(
  fc.record({ rows }),
  fc.record({ within: seconds }),
  fc.record({ rows, within: seconds }),
  fc.record({ within: seconds, byEventTime: fc.constant(true) }),
  fc.record({ within: seconds, byEventTime: fc.constant(true), timeout: seconds }),
);

export const shapes: fc.Arbitrary<Shape> = fc
  .tuple(
    fc.constantFrom('sliding', 'sliding', 'jumping', 'jumping', 'session'),
    sizes,
    seconds,
    fc.boolean(),
  )
  .map(([mode, size, within, partitioned]) => ({
    mode,
    ...(mode === 'session' ? { within } : size),
    partitioned,
  }));

export const readings: fc.Arbitrary<Reading[]> = fc
  .array(
    fc.record({
      wait: fc.constantFrom(0, 0, 1, 1, 2, 6),
      disorder: fc.constantFrom(0, 0, 0, 1, 4),
      k: fc.constantFrom('a', 'a', 'b', 'c', null),
      g: fc.constantFrom('x', 'y'),
      v: fc.option(fc.integer({ min: -3, max: 9 })),
    }),
    { minLength: 5, maxLength: 40, size: 'max' },
  )
  .map((drawn) => {
    let at = 0;
    return drawn.map(({ wait, disorder, ...fields }, id) => {
      at += wait;
      return { id, at, ts: at - disorder, ...fields };
    });
  });

export function windowTql(
  name: string,
  stream: string,
  { mode, rows, within, byEventTime, timeout, partitioned }: Shape,
) {
  const size = [
    rows && `${rows} ROWS`,
    within && `${timeout ? 'RANGE' : 'WITHIN'} ${within} SECOND`,
    byEventTime && 'ON ts',
    timeout && `WITHIN ${timeout} SECOND`,
  ];
  const keep =
    mode === 'session' ? `IDLE TIMEOUT ${within} SECOND` : `KEEP ${size.filter(Boolean).join(' ')}`;
  return `CREATE ${mode} WINDOW ${name} OVER ${stream} ${keep} ${partitioned ? 'PARTITION BY k' : ''};`;
}

export class ModelWindow {
  /** What a join or a sliding aggregate sees. */
  content: Reading[] = [];
  readonly late: Reading[] = [];
  private open: Reading[] = [];
  private readonly clocks = new Map<unknown, number>();

  constructor(private readonly shape: Shape) {}

  keyOf = ({ k }: Reading) => (this.shape.partitioned ? k : 'all');

  /** What the clock alone brings about at this second: one step if sliding, else one for each batch. */
  tick(now: number): Step[] {
    const { mode, rows, within = Number.POSITIVE_INFINITY, byEventTime, timeout } = this.shape;
    const lifetime = byEventTime ? (timeout ?? Number.POSITIVE_INFINITY) : within;
    if (mode === 'sliding') {
      const step = this.slide([], ({ at }) => now - at >= lifetime);
      for (const key of [...this.clocks.keys()])
        if (this.ofKey(this.content, key).length === 0) this.clocks.delete(key);
      return [step];
    }
    return this.releaseEach((batch) => {
      if (mode === 'session') return now - (batch.at(-1) as Reading).at >= within;
      return rows || byEventTime ? now - batch[0].at >= lifetime : now % within === 0;
    });
  }

  arrive(reading: Reading): Step[] {
    const { mode, rows, within = 1, byEventTime } = this.shape;
    const key = this.keyOf(reading);
    const before = this.clocks.get(key) ?? reading.ts;
    const clock = Math.max(before, reading.ts);
    const periodOf = (time: number) => Math.floor(time / within);
    if (
      byEventTime &&
      (mode === 'sliding' ? clock - reading.ts >= within : periodOf(reading.ts) < periodOf(clock))
    ) {
      this.late.push(reading);
      return [];
    }
    this.clocks.set(key, clock);
    if (mode === 'sliding') {
      const own = [...this.ofKey(this.content, key), reading];
      return [
        this.slide(
          [reading],
          (each) =>
            own.includes(each) &&
            (Boolean(byEventTime && clock - each.ts >= within) ||
              own.length - own.indexOf(each) > (rows ?? own.length)),
        ),
      ];
    }
    const ended = this.releaseEach(
      ([first]) =>
        Boolean(byEventTime) && this.keyOf(first) === key && periodOf(clock) > periodOf(before),
    );
    this.open.push(reading);
    return [...ended, ...this.releaseEach((batch) => batch.length === rows)];
  }

  drain(): Step[] {
    return this.releaseEach(() => true);
  }

  private ofKey(list: Reading[], key: unknown) {
    return list.filter((each) => this.keyOf(each) === key);
  }

  private slide(added: Reading[], leaves: (reading: Reading) => boolean): Step {
    const all = [...this.content, ...added];
    this.content = all.filter((each) => !leaves(each));
    return { added, removed: all.filter(leaves) };
  }

  private releaseEach(isDue: (batch: Reading[]) => boolean): Step[] {
    const batches = [...new Set(this.open.map(this.keyOf))]
      .map((key) => this.ofKey(this.open, key))
      .filter(isDue);
    return batches.map((added) => {
      const removed = this.ofKey(this.content, this.keyOf(added[0]));
      this.open = this.open.filter((each) => !added.includes(each));
      this.content = [...this.content.filter((each) => !removed.includes(each)), ...added];
      return { added, removed };
    });
  }
}
