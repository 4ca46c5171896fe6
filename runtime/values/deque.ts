const CAPACITY_MIN = 16;
/** A ring this small is not worth shrinking. */
const SHRUNK_CAPACITY_MIN = 64;

/** A ring of items, so that taking the oldest moves none of the others. */
export class Deque<T> {
  length = 0;
  /** Its length is 0 or a power of two. */
  private ring: (T | undefined)[] = [];
  private start = 0;

  /** Counting from the oldest item, at 0. The item must be there. */
  at(index: number): T {
    const { ring } = this;
    return ring[(this.start + index) & (ring.length - 1)] as T;
  }

  push(item: T): void {
    if (this.length === this.ring.length) this.resize(Math.max(2 * this.length, CAPACITY_MIN));
    const { ring } = this;
    ring[(this.start + this.length++) & (ring.length - 1)] = item;
  }

  dropNewest(): void {
    const { ring } = this;
    ring[(this.start + --this.length) & (ring.length - 1)] = undefined;
  }

  dropOldest(count: number): void {
    const { ring, start } = this;
    const mask = ring.length - 1;
    for (let index = 0; index < count; index++) ring[(start + index) & mask] = undefined;
    this.start = (start + count) & mask;
    this.length -= count;
    if (ring.length > SHRUNK_CAPACITY_MIN && this.length * 4 < ring.length)
      this.resize(ring.length / 2);
  }

  slice(from: number): T[] {
    const items: T[] = [];
    for (let index = from; index < this.length; index++) items.push(this.at(index));
    return items;
  }

  private resize(capacity: number): void {
    const ring = new Array<T | undefined>(capacity);
    for (let index = 0; index < this.length; index++) ring[index] = this.at(index);
    this.ring = ring;
    this.start = 0;
  }
}
