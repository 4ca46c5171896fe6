// A failed attempt is followed by one from its second event. Left at that, a long run that fails
// would cost the square of its length; so later attempts use what earlier ones found out.
import type { Attempt } from './attempt.ts';
import { DeadEnds } from './dead-ends.ts';
import { areAlike, expiresNoSooner, NOT_RUNNING, type Thread } from './thread.ts';

/** After this many long attempts in a row that it did not help, it watches two in this many. */
const FRUITLESS_ATTEMPTS_MAX = 32;
const LONG_ATTEMPT_EVENTS = 32;

type ThreadsByPosition = Map<number, readonly Thread[]>;

/** A run of events over which no timer started, stopped or expired, and nothing matched. */
interface Stretch {
  readonly passed: ThreadsByPosition;
  /** Where it ended: just before an expiry. */
  readonly end: Pick<Attempt, 'position' | 'now' | 'threads'>;
}

/** It changes no result, so it is not stored. */
export class Hindsight {
  private readonly deadEnds = new DeadEnds();
  private stretch: Stretch | undefined;
  private first: number;
  private fruitless = 0;
  /** The greatest position at which an attempt has ended. */
  private furthest = 0;

  /** Of the present attempt: its threads while it was catching up, and its present stretch. */
  private visited: [position: number, threads: readonly Thread[]][] = [];
  private passed: ThreadsByPosition | undefined;
  private deadlines: readonly number[] | undefined;

  constructor(first: number) {
    this.first = first;
  }

  /** Where attempts really differ, watching them costs several times as much as making them. */
  private get isResting(): boolean {
    const phase = this.fruitless % FRUITLESS_ATTEMPTS_MAX;
    // Of two that are watched in turn, the second shows whether the first was of use.
    return this.fruitless > FRUITLESS_ATTEMPTS_MAX && phase > 1;
  }

  /** After each event that an attempt takes. It may drop threads, and move the attempt ahead. */
  afterEvent(attempt: Attempt, isCatchingUp: boolean): void {
    if (this.isResting) return;
    const { position } = attempt;
    const deadlines = sharedDeadlines(attempt.threads);
    if (deadlines !== this.deadlines || (attempt.match && attempt.matchEnd === position))
      this.passed = undefined;
    this.deadlines = deadlines;
    if (!isCatchingUp) return;

    this.deadEnds.prune(attempt);
    if (attempt.threads.length === 0) return;
    this.visited.push([position, attempt.threads]);
    if (!deadlines || this.skipStretch(attempt, deadlines)) return;
    this.passed ??= new Map();
    this.passed.set(position, attempt.threads);
  }

  beforeExpiry({ position, now, threads }: Attempt): void {
    if (this.passed) this.stretch = { passed: this.passed, end: { position, now, threads } };
    this.passed = undefined;
  }

  /** After an attempt has ended, and the events before `first` have been dropped. */
  afterAttempt(attempt: Attempt, first: number): void {
    const failedFrom = attempt.match ? attempt.matchEnd : first;
    for (const [position, threads] of this.visited)
      if (position > failedFrom) this.deadEnds.add(attempt, position, threads);
    const { position, wasPruned, hasSkipped } = attempt;
    if (hasSkipped || (wasPruned && position < this.furthest)) this.fruitless = 0;
    else if (position - first >= LONG_ATTEMPT_EVENTS) this.fruitless++;
    this.furthest = Math.max(this.furthest, position);
    for (; this.first <= first; this.first++) {
      this.deadEnds.forget(this.first);
      this.stretch?.passed.delete(this.first);
    }
    this.visited = [];
    this.passed = undefined;
  }

  /** An attempt that differs from an earlier one only in having more time gets as far as that did. */
  private skipStretch(attempt: Attempt, deadlines: readonly number[]): boolean {
    const { stretch } = this;
    const earlier = stretch?.passed.get(attempt.position);
    if (!stretch || earlier?.length !== attempt.threads.length) return false;
    const follows = (thread: Thread, index: number) => {
      const other = earlier[index] as Thread;
      const runsSameTimers = other.deadlines.every(
        (deadline, timer) => (deadline === NOT_RUNNING) === (deadlines[timer] === NOT_RUNNING),
      );
      return areAlike(thread, other) && expiresNoSooner(thread, other) && runsSameTimers;
    };
    if (attempt.position >= stretch.end.position || !attempt.threads.every(follows)) return false;
    attempt.position = stretch.end.position;
    attempt.now = stretch.end.now;
    attempt.threads = stretch.end.threads.map((thread) => thread.at(thread.step, deadlines));
    attempt.hasSkipped = true;
    attempt.lastRead = attempt.position;
    this.passed = stretch.passed;
    return true;
  }
}

/** The deadlines that all these threads have, if a timer is running. */
function sharedDeadlines(threads: readonly Thread[]): readonly number[] | undefined {
  const deadlines = threads[0]?.deadlines;
  const isShared =
    deadlines?.some((deadline) => deadline !== NOT_RUNNING) &&
    threads.every((thread) => thread.deadlines === deadlines);
  return isShared ? deadlines : undefined;
}
