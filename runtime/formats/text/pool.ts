// Keys and times repeat from row to row, and cost far less downstream as one string for each value.
import { viewOf } from '../../values/number-text.ts';
import { SLICED_CHARACTERS_MIN, sharedText } from '../../values/shared-text.ts';

const WORD_BYTES = 4;
const WORDS_MAX = 16;
const SLOT_BITS = 13;
const SLOTS = 2 ** SLOT_BITS;
/** A pool rests for a while when misses outrun hits by this much, as they do with unique values. */
const CREDIT_MAX = 2 * SLOTS;
const MISS_COST = 4;
const RESTING_CALLS = 4_000_000;
const GOLDEN_RATIO = 0x9e3779b1;

/** ASCII text as bytes, which can be hashed and compared four at a time. */
export function bytesOf(text: string): DataView {
  return viewOf(Buffer.from(text, 'latin1'));
}

/** Cuts one column's values out of ASCII texts. */
export class TextPool {
  private values: string[] = [];
  /** The bytes of each slot's value. Its last word overlaps the one before. */
  private words = new Int32Array(0);
  private credit = CREDIT_MAX;
  private restingCalls = 0;

  /** `text.slice(start, end)`. */
  slice(text: string, bytes: DataView, start: number, end: number): string {
    const length = end - start;
    if (length < SLICED_CHARACTERS_MIN || length > WORDS_MAX * WORD_BYTES)
      return text.slice(start, end);
    if (this.restingCalls > 0) {
      this.restingCalls--;
      return text.slice(start, end);
    }
    const last = end - WORD_BYTES;
    let hash = Math.imul(bytes.getInt32(last, true), GOLDEN_RATIO);
    for (let at = start; at < last; at += WORD_BYTES)
      hash = Math.imul(hash ^ (hash >>> 15) ^ bytes.getInt32(at, true), GOLDEN_RATIO);
    const slot = hash >>> (32 - SLOT_BITS);
    // A value may be in either of a pair of slots.
    for (let way = 0; way < 2; way++) {
      const value = this.values[slot ^ way];
      if (value?.length !== length || !this.holds(slot ^ way, bytes, start, last)) continue;
      if (this.credit < CREDIT_MAX) this.credit++;
      return value;
    }
    return this.add(slot, sharedText(text.slice(start, end)), bytes, start);
  }

  private holds(slot: number, bytes: DataView, start: number, last: number): boolean {
    const { words } = this;
    let word = slot * WORDS_MAX;
    for (let at = start; at < last; at += WORD_BYTES)
      if (words[word++] !== bytes.getInt32(at, true)) return false;
    return words[word] === bytes.getInt32(last, true);
  }

  private add(slot: number, value: string, bytes: DataView, start: number): string {
    if (this.values.length === 0) {
      this.values = new Array(SLOTS).fill('');
      this.words = new Int32Array(SLOTS * WORDS_MAX);
    }
    const { values, words } = this;
    let word = slot * WORDS_MAX;
    values[slot ^ 1] = values[slot] as string;
    words.copyWithin((slot ^ 1) * WORDS_MAX, word, word + WORDS_MAX);
    values[slot] = value;
    const last = start + value.length - WORD_BYTES;
    for (let at = start; at < last; at += WORD_BYTES) words[word++] = bytes.getInt32(at, true);
    words[word] = bytes.getInt32(last, true);

    this.credit -= MISS_COST;
    if (this.credit < 0) {
      this.restingCalls = RESTING_CALLS;
      this.credit = CREDIT_MAX;
    }
    return value;
  }
}
