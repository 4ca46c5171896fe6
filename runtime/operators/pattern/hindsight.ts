// A failed attempt is followed by one from its second event. Left at that, a long run that fails
// would cost the square of its length; so later attempts use what earlier ones found out.
import type { Attempt } from './attempt.ts';
import { areAlike, expiresNoSooner, NOT_RUNNING, type Thread } from './thread.ts';

/** For each position. The first to come are those furthest into the pattern, and are kept. */
const THREADS_REMEMBERED_MAX = 16;

type ThreadsByPosition = Map<number, readonly Thread[]>;

/** A run of events over which no timer started, stopped or expired, and nothing matched. */
interface Stretch {
  readonly passed: ThreadsByPosition;
  /** Where it ended: just before an expiry. */
  readonly end: Pick<Attempt, 'position' | 'now' | 'threads'>;
}

/** It changes no result, so it is not stored. */
export class Hindsight {
  /** Threads that went on to fail with time to spare, as any like them will. */
  private readonly deadEnds: ThreadsByPosition = new Map();
  private stretch: Stretch | undefined;
  private first: number;

  /** Of the present attempt: its threads while it was catching up, and its present stretch. */
  private visited: [position: number, threads: readonly Thread[]][] = [];
  private passed: ThreadsByPosition | undefined;
  private deadlines: readonly number[] | undefined;

  constructor(first: number) {
    this.first = first;
  }

  /** After each event that an attempt takes. It may drop threads, and move the attempt ahead. */
  afterEvent(attempt: Attempt, isCatchingUp: boolean): void {
    const { position } = attempt;
    const deadlines = sharedDeadlines(attempt.threads);
    if (deadlines !== this.deadlines || (attempt.match && attempt.matchEnd === position))
      this.passed = undefined;
    this.deadlines = deadlines;
    if (!isCatchingUp) return;

    this.prune(attempt);
    if (attempt.threads.length === 0) return;
    this.visited.push([position, attempt.threads.slice(0, THREADS_REMEMBERED_MAX)]);
    if (!deadlines || this.skipStretch(attempt, deadlines)) return;
    this.passed ??= new Map();
    this.passed.set(position, attempt.threads);
  }

  beforeExpiry({ position, now, threads }: Attempt): void {
    if (this.passed) this.stretch = { passed: this.passed, end: { position, now, threads } };
    this.passed = undefined;
  }

  /** After an attempt has ended, and the events before `first` have been dropped. */
  afterAttempt({ sawExpiry, match, matchEnd }: Attempt, first: number): void {
    for (const [position, threads] of this.visited) {
      if (!sawExpiry && position > (match ? matchEnd : first)) this.addDeadEnds(position, threads);
    }
    for (; this.first <= first; this.first++) {
      this.deadEnds.delete(this.first);
      this.stretch?.passed.delete(this.first);
    }
    this.visited = [];
    this.passed = undefined;
  }

  private addDeadEnds(position: number, threads: readonly Thread[]): void {
    const others = this.deadEnds
      .get(position)
      ?.filter((known) => threads.every(({ step }) => step !== known.step));
    this.deadEnds.set(
      position,
      others ? [...others, ...threads].slice(0, THREADS_REMEMBERED_MAX) : threads,
    );
  }

  private prune(attempt: Attempt): void {
    const known = this.deadEnds.get(attempt.position);
    if (!known) return;
    const hopeful = attempt.threads.filter(
      (thread) => !known.some((dead) => areAlike(thread, dead) && expiresNoSooner(thread, dead)),
    );
    attempt.wasPruned ||= hopeful.length < attempt.threads.length;
    attempt.threads = hopeful;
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
