import type { Backlog } from './backlog.ts';
import type { View } from './spec.ts';
import { NOT_RUNNING, type Thread } from './thread.ts';

const NO_THREADS: readonly Thread[] = [];

/** A try at matching the pattern from the first event of a backlog. */
export class Attempt implements View {
  /** Those that wait for more, the most preferred first. All are preferred to `match`. */
  threads = NO_THREADS;
  /** The best match so far, and the position after its last event. */
  match: Thread | undefined = undefined;
  matchEnd = 0;
  /** The position of the next event. */
  position: number;
  now: number;
  sawExpiry = false;
  /** Whether it dropped threads that were known to fail, and so may have ended early. */
  wasPruned = false;
  /** Whether it skipped events, which its trails then lack. */
  hasSkipped = false;
  /** The last position at which its course may have depended on a running measure. */
  lastRead = -1;

  constructor(
    private readonly backlog: Backlog,
    readonly began: number,
  ) {
    this.position = backlog.first;
    this.now = began;
  }

  previous(count: number, inputs: number): unknown {
    const entry = this.backlog.at(this.position - count);
    return entry && inputs & (1 << entry[2]) ? entry[0] : null;
  }

  read(result: unknown): unknown {
    this.lastRead = this.position;
    return result;
  }

  nextDeadline(): number {
    let next = NOT_RUNNING;
    for (const { deadlines } of this.threads)
      for (const deadline of deadlines) if (deadline < next) next = deadline;
    return next;
  }
}
