import type { Flow } from './protocol.ts';

/** Turns counts that only rise into rates over the last while. */
export class RateMeter {
  private readonly readings = new Map<string, { at: number; events: number }[]>();

  constructor(private readonly windowMillis: number) {}

  read(name: string, events: number, at: number): Flow {
    const earlier = (this.readings.get(name) ?? []).filter((each) => each.events <= events);
    // One reading from before the window is kept, so that a slow asker still gets a rate.
    const start = earlier.findLastIndex((each) => each.at <= at - this.windowMillis);
    const kept = earlier.slice(Math.max(0, start));
    this.readings.set(name, [...kept, { at, events }]);
    const [first] = kept;
    const rate = first && at > first.at ? ((events - first.events) * 1000) / (at - first.at) : null;
    return { events, rate };
  }
}
