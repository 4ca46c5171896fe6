// A thread is one way in which an attempt's events so far fit the pattern.
import type { Step } from './automaton.ts';

export const NOT_RUNNING = Number.POSITIVE_INFINITY;

/** Which variable took each event, newest first. Threads share what they have in common. */
export interface Trail {
  readonly variable: number;
  readonly event: unknown;
  readonly before: Trail | null;
}

export class Thread {
  constructor(
    readonly step: Step,
    readonly trail: Trail | null,
    /** Of the running measures. */
    readonly states: readonly unknown[],
    /** When each timer expires. */
    readonly deadlines: readonly number[],
    /** The position of the event after the first `#` passed, or -1. */
    readonly restart: number,
  ) {}

  at(step: Step, deadlines = this.deadlines, restart = this.restart): Thread {
    return new Thread(step, this.trail, this.states, deadlines, restart);
  }
}

/** Whether no definition could tell the two apart from here on, timers aside. */
export function areAlike(left: Thread, right: Thread): boolean {
  if (left.step !== right.step) return false;
  for (const measure of left.step.live)
    if (!Object.is(left.states[measure], right.states[measure])) return false;
  return true;
}

export function expiresNoSooner(thread: Thread, other: Thread): boolean {
  return thread.deadlines.every(
    (deadline, timer) => deadline >= (other.deadlines[timer] as number),
  );
}

/** Whether the two will go the same way, expiries included. */
export function areTwins(left: Thread, right: Thread): boolean {
  return areAlike(left, right) && expiresNoSooner(left, right) && expiresNoSooner(right, left);
}

/** The threads that have come to each step in the present move. Of two that are alike, one is enough. */
export class Arrivals {
  private move = 0;
  private readonly movesSeen: Float64Array;
  private readonly firsts: (Thread | undefined)[];
  private readonly others = new Set<string>();
  private readonly stateNumbers = new Map<unknown, number>();

  constructor(
    private readonly stepCount: number,
    private readonly hasSignals: boolean,
  ) {
    this.movesSeen = new Float64Array(2 * stepCount);
    this.firsts = new Array(2 * stepCount).fill(undefined);
  }

  reset(): void {
    this.move++;
    if (this.others.size === 0) return;
    this.others.clear();
    this.stateNumbers.clear();
  }

  /** Notes the thread. One that is in a repeat which has taken nothing yet has fewer ways on. */
  isNew(thread: Thread, inEmptyRepeat: boolean): boolean {
    const place = thread.step.id + (inEmptyRepeat ? this.stepCount : 0);
    if (this.movesSeen[place] !== this.move) {
      this.movesSeen[place] = this.move;
      this.firsts[place] = thread;
      return true;
    }
    const first = this.firsts[place] as Thread;
    // Where no expiry is waited for, one that is less preferred and has less time can never win.
    const isNeedless = this.hasSignals
      ? areTwins(first, thread)
      : areAlike(first, thread) && expiresNoSooner(first, thread);
    if (isNeedless) return false;
    const states = thread.step.live.map((measure) => this.numberOf(thread.states[measure]));
    const { size } = this.others;
    return this.others.add(`${place} ${states} ${thread.deadlines}`).size > size;
  }

  private numberOf(state: unknown): number {
    if (!this.stateNumbers.has(state)) this.stateNumbers.set(state, this.stateNumbers.size);
    return this.stateNumbers.get(state) as number;
  }
}
