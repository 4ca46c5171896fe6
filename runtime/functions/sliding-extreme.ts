import { compareValues } from '../values/compare.ts';
import { Heap } from '../values/heap.ts';
import type { Member, SlidingAggregate } from './aggregate.ts';

interface Candidate {
  readonly value: unknown;
  readonly member: Member;
}

const DEPARTED_CANDIDATES_MIN = 32;

/**
 * A sliding MIN or MAX. A member that arrives in order beats the earlier, worse ones for good,
 * so those are kept in a monotonic queue at constant cost. The others go in a heap.
 */
export class SlidingExtreme implements SlidingAggregate {
  private queue: Candidate[] = [];
  private front = 0;
  private heap: Heap<Candidate> | undefined;
  private departedInHeap = 0;

  /** `direction` is 1 for MIN and -1 for MAX. */
  constructor(private readonly direction: number) {}

  add(value: unknown, member: Member): void {
    if (value === null) return;
    const candidate = { value, member };
    if (!member.inOrder) {
      this.heap ??= this.emptyHeap();
      this.heap.push(candidate);
      return;
    }
    while (
      this.queue.length > this.front &&
      this.compare(candidate, this.queue.at(-1) as Candidate) < 0
    )
      this.queue.pop();
    this.queue.push(candidate);
  }

  remove(value: unknown, member: Member): void {
    if (value === null) return;
    if (
      this.queue[this.front]?.member === member &&
      ++this.front > DEPARTED_CANDIDATES_MIN &&
      this.front * 2 > this.queue.length
    ) {
      this.queue = this.queue.slice(this.front);
      this.front = 0;
    }
    if (
      !member.inOrder &&
      this.heap &&
      ++this.departedInHeap * 2 > this.heap.size + DEPARTED_CANDIDATES_MIN
    )
      this.rebuild(this.heap);
  }

  result(): unknown {
    const { heap } = this;
    for (; heap?.peek()?.member.present === false; this.departedInHeap--) heap.pop();
    const [queued, heaped] = [this.queue[this.front], heap?.peek()];
    const best =
      queued && heaped ? (this.compare(queued, heaped) <= 0 ? queued : heaped) : (queued ?? heaped);
    return best ? best.value : null;
  }

  private compare(left: Candidate, right: Candidate): number {
    return (
      this.direction * compareValues(left.value, right.value) ||
      left.member.order - right.member.order
    );
  }

  private emptyHeap(): Heap<Candidate> {
    return new Heap((left, right) => this.compare(left, right));
  }

  private rebuild(old: Heap<Candidate>): void {
    const heap = this.emptyHeap();
    for (let candidate = old.pop(); candidate; candidate = old.pop())
      if (candidate.member.present) heap.push(candidate);
    this.heap = heap;
    this.departedInHeap = 0;
  }
}
