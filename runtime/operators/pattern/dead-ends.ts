// What failed attempts have shown to lead nowhere, by position in the backlog.
import type { Attempt } from './attempt.ts';
import { areAlike, areTwins, expiresNoSooner, NOT_RUNNING, type Thread } from './thread.ts';

/** For each position. The first to come are those furthest into the pattern, and are kept. */
const REMEMBERED_MAX = 16;

type Threads = readonly Thread[];

export class DeadEnds {
  /** Threads that went on to fail with time to spare, as any like them will. */
  private readonly measured = new Map<number, Threads>();
  /** Those that did so without a look at a measure: any thread at their step will fail too. */
  private readonly unmeasured = new Map<number, Threads>();
  /**
   * All the threads of attempts that met an expiry. One's signal can end another, and another
   * deadline could have led to a match, so only the very same threads are sure to fail again.
   */
  private readonly expired = new Map<number, readonly Threads[]>();

  /** The attempt has ended, and found no match beyond this position. */
  add({ sawExpiry, lastRead }: Attempt, position: number, threads: Threads): void {
    if (sawExpiry) {
      const known = this.expired.get(position) ?? [];
      this.expired.set(position, [threads, ...known].slice(0, REMEMBERED_MAX));
      return;
    }
    const table = position > lastRead ? this.unmeasured : this.measured;
    const first = threads.slice(0, REMEMBERED_MAX);
    const others = table
      .get(position)
      ?.filter((known) => first.every(({ step }) => step !== known.step));
    table.set(position, others ? [...others, ...first].slice(0, REMEMBERED_MAX) : first);
  }

  forget(position: number): void {
    this.measured.delete(position);
    this.unmeasured.delete(position);
    this.expired.delete(position);
  }

  /** Drops the threads that are known to fail. The attempt inherits what their failure rested on. */
  prune(attempt: Attempt): void {
    const { position, match } = attempt;
    // An empty match counts if its timer runs out before the attempt ends, so that must not end early.
    if (match?.trail === null && match.deadlines.some((time) => time !== NOT_RUNNING)) return;
    drop(attempt, this.unmeasured.get(position), areAtOneStep);
    if (drop(attempt, this.measured.get(position), areAlike)) attempt.lastRead = position;
    if (!this.expired.get(position)?.some((dead) => areAllTwins(attempt.threads, dead))) return;
    attempt.threads = [];
    attempt.wasPruned = attempt.sawExpiry = true;
  }
}

function areAtOneStep(left: Thread, right: Thread): boolean {
  return left.step === right.step;
}

function areAllTwins(left: Threads, right: Threads): boolean {
  return (
    left.length === right.length &&
    left.every((thread, index) => areTwins(thread, right[index] as Thread))
  );
}

/** Returns whether any thread was like a dead one. */
function drop(attempt: Attempt, dead: Threads | undefined, isLike: typeof areAlike): boolean {
  if (!dead) return false;
  const isDoomed = (thread: Thread) =>
    dead.some((other) => isLike(thread, other) && expiresNoSooner(thread, other));
  if (!attempt.threads.some(isDoomed)) return false;
  attempt.threads = attempt.threads.filter((thread) => !isDoomed(thread));
  attempt.wasPruned = true;
  return true;
}
