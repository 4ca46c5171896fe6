import type { Key } from './key.ts';

/** Deleted keys are let go once they outnumber the others by this many. */
const DELETED_SLACK = 16;

/**
 * A Map for keys that come and go. V8's own leaves a trace of each deletion in the key's bucket
 * until the whole table is rebuilt, so one busy key among a million idle ones takes quadratic
 * time. This one keeps a deleted key's place for its return, so its order is not that of arrival.
 */
export class KeyMap<V extends NonNullable<unknown>> {
  size = 0;
  private readonly places = new Map<Key | null, V | undefined>();

  get(key: Key | null): V | undefined {
    return this.places.get(key);
  }

  set(key: Key, value: V): void {
    const known = this.places.get(key);
    if (known === undefined) this.size++;
    if (known !== value) this.places.set(key, value);
  }

  delete(key: Key | null): void {
    const { places } = this;
    if (places.get(key) === undefined) return;
    places.set(key, undefined);
    this.size--;
    if (places.size <= 2 * this.size + DELETED_SLACK) return;
    places.forEach((value, each) => {
      if (value === undefined) places.delete(each);
    });
  }

  /** As with a Map, it may be changed meanwhile. */
  *entries(): Generator<[Key, V]> {
    for (const entry of this.places) if (entry[1] !== undefined) yield entry as [Key, V];
  }

  *keys(): Generator<Key> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): Generator<V> {
    for (const value of this.places.values()) if (value !== undefined) yield value;
  }
}
