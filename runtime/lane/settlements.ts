import { Heap } from '../values/heap.ts';
import { compareText, type Key, keyText } from '../values/key.ts';
import { shortHex, sortableCount } from './stamp.ts';

export interface Settlement {
  /** Stands for the path of the event that caused it, which would differ with the lanes. */
  readonly path: string;
  readonly action: () => void;
}

/** Sorts after every path that starts with a step. */
const SETTLED = 'z';

/** What components have put off until the present moment has brought them all that it will. */
export class Settlements {
  private readonly heap = new Heap<Settlement>((left, right) => compareText(left.path, right.path));

  get isEmpty(): boolean {
    return this.heap.size === 0;
  }

  add(componentIndex: number, key: Key, action: () => void, early: boolean): void {
    const turn = `${SETTLED}${sortableCount(componentIndex)}${early ? 0 : 1}`;
    this.heap.push({ path: `${turn}${shortHex(keyText(key))}-`, action });
  }

  /** The next one, upstream first; with `before`, only if it precedes that path. */
  take(before?: string): Settlement | undefined {
    const next = this.heap.peek();
    return next && (before === undefined || next.path < before) ? this.heap.pop() : undefined;
  }
}
