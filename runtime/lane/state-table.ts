import {
  type Appender,
  type Queues,
  type ReadonlyQueue,
  type Table,
  type TableLayout,
  WorkingValue,
} from '../operators/scope.ts';
import { Deque } from '../values/deque.ts';
import type { Key } from '../values/key.ts';
import { KeyMap } from '../values/key-map.ts';
import { sharedText } from '../values/shared-text.ts';

/** A deleted entry, a value, or a queue's items from `from` on, with those before `head` gone. */
export type EntryChange =
  | [key: Key]
  | [key: Key, value: unknown]
  | [key: Key, head: number, from: number, items: unknown[]];

export interface Cell {
  readonly key: Key;
  /** Undefined once deleted. */
  value: unknown;
  dirty: boolean;
  /** The commit that last wrote the entry whole. */
  writtenAt: number;
}

/** Items keep their positions as older ones leave, so that a change can name them. */
class Queue extends Deque<unknown> implements ReadonlyQueue<unknown> {
  /** Items before this position are in the log. */
  written: number;

  constructor(public head: number) {
    super();
    this.written = head;
  }

  drop(count: number): void {
    this.dropOldest(count);
    this.head += count;
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.slice(0).values();
  }
}

/** A string cut from a larger one keeps all of that alive; a key must not. */
function detached(key: Key): Key {
  return typeof key === 'string' ? sharedText(key) : key;
}

/** One table in memory, which remembers what changed since the last commit. */
export class StateTable implements Table<unknown>, Queues<unknown> {
  readonly cells = new KeyMap<Cell>();
  private changed: Cell[] = [];

  /** Without `tracked`, cells are born dirty and so are never listed as changed. */
  constructor(
    readonly name: string,
    readonly layout: TableLayout,
    private readonly tracked: boolean,
  ) {}

  get size(): number {
    return this.cells.size;
  }

  get hasChanges(): boolean {
    return this.changed.length > 0;
  }

  get holdsQueues(): boolean {
    return this.cells.values().next().value?.value instanceof Queue;
  }

  clear(): void {
    for (const key of [...this.cells.keys()]) this.delete(key);
  }

  /** Takes over an entry of another lane's table. */
  copy({ key, value }: Cell): void {
    this.delete(key);
    if (value instanceof Queue) for (const item of value) this.push(key, item);
    else this.set(key, value);
  }

  keys(): Iterable<Key> {
    return this.cells.keys();
  }

  get<V>(key: Key): V | undefined {
    return this.cells.get(key)?.value as V | undefined;
  }

  edit(key: Key): unknown {
    const cell = this.cells.get(key);
    if (cell === undefined) return undefined;
    this.touch(cell);
    return cell.value;
  }

  set(key: Key, value: unknown): void {
    const cell = this.cells.get(key) ?? this.add(key);
    cell.value = value;
    this.touch(cell);
  }

  delete(key: Key): void {
    const cell = this.cells.get(key);
    if (cell === undefined) return;
    this.cells.delete(key);
    cell.value = undefined;
    this.touch(cell);
  }

  push(key: Key, item: unknown): void {
    this.extend(key).push(item);
  }

  extend(key: Key): Appender<unknown> {
    let queue = this.edit(key) as Queue | undefined;
    if (queue === undefined) {
      queue = new Queue(0);
      this.set(key, queue);
    }
    return queue;
  }

  shift(key: Key, count = 1): unknown {
    const queue = this.edit(key) as Queue | undefined;
    if (queue === undefined) return undefined;
    const item = queue.at(0);
    queue.drop(count);
    if (queue.length === 0) this.delete(key);
    return item;
  }

  /** What changed, as commit `version` is to write it. */
  takeChanges(version: number): EntryChange[] {
    const changes: EntryChange[] = [];
    for (const cell of this.changed) {
      cell.dirty = false;
      const neverWritten = cell.value === undefined && cell.writtenAt === 0;
      if (!neverWritten) changes.push(describe(cell, version, false));
    }
    this.changed = [];
    return changes;
  }

  apply(change: EntryChange, version: number): void {
    const [key] = change;
    if (change.length === 1) {
      this.cells.delete(key);
      return;
    }
    const cell = this.cells.get(key) ?? this.add(key);
    if (change.length === 2) {
      cell.value = change[1];
      cell.writtenAt = version;
      return;
    }
    const [, head, from, items] = change;
    if (from === head) cell.writtenAt = version;
    // A queue's start may predate the log; compaction has then written it whole further on.
    const queue = from === head || !(cell.value instanceof Queue) ? new Queue(from) : cell.value;
    for (const item of items) queue.push(item);
    if (queue.head < head) queue.drop(head - queue.head);
    queue.written = from + items.length;
    cell.value = queue;
  }

  private add(key: Key): Cell {
    const cell = { key: detached(key), value: undefined, dirty: !this.tracked, writtenAt: 0 };
    this.cells.set(cell.key, cell);
    return cell;
  }

  private touch(cell: Cell): void {
    if (cell.dirty) return;
    cell.dirty = true;
    this.changed.push(cell);
  }
}

/** The cell as commit `version` is to write it. Unless `whole`, a queue gives only its new items. */
export function describe(cell: Cell, version: number, whole: boolean): EntryChange {
  const { key, value } = cell;
  if (!(value instanceof Queue)) {
    cell.writtenAt = version;
    if (value === undefined) return [key];
    return [key, value instanceof WorkingValue ? value.stored() : value];
  }
  const from = whole ? value.head : Math.max(value.written, value.head);
  if (from === value.head) cell.writtenAt = version;
  value.written = value.head + value.length;
  return [key, value.head, from, value.slice(from - value.head)];
}
