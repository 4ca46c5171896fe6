// Keys and times repeat from row to row, and cost far less downstream as one string for each value.
import { sharedCopy } from '../../values/shared-text.ts';

const WORD_BYTES = 4;
const LENGTH_MAX = 64;
const SLOTS_MIN = 256;
const SLOTS_PER_VALUE_MIN = 3;
/** A full pool starts afresh. It takes about 3 MB. */
const VALUES_MAX = 32 * 1024;
/** A pool that fills with fewer uses than this for each value rests, since adding one costs as much. */
const USES_MIN = 8;
const RESTING_CALLS = 4_000_000;
const GOLDEN_RATIO = 0x9e3779b1;
/** An entry is the value's number, its length, then its bytes. */
const HEAD_WORDS = 2;

/** The last one to four bytes of a value. */
function lastWord(bytes: DataView, at: number, end: number): number {
  return bytes.getInt32(at, true) << (8 * (at + WORD_BYTES - end));
}

function mix(hash: number, word: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ word, GOLDEN_RATIO);
}

/** Cuts one column's values out of ASCII texts. */
export class TextPool {
  private values: string[] = [];
  /** Where each entry starts, by its hash and then the next free slot. 0 is none. */
  private slots = new Int32Array(SLOTS_MIN);
  private entries = new Int32Array(SLOTS_MIN);
  private entriesEnd = 1;
  private uses = 0;
  private restingCalls = 0;

  /** `text.slice(start, end)`, given the text as bytes too. */
  slice(text: string, bytes: DataView, start: number, end: number): string {
    const length = end - start;
    if (length < 2 || length > LENGTH_MAX) return text.slice(start, end);
    if (this.restingCalls > 0) {
      this.restingCalls--;
      return text.slice(start, end);
    }
    if (this.uses < USES_MIN * VALUES_MAX) this.uses++;
    let hash = 0;
    let last = start;
    for (; last + WORD_BYTES < end; last += WORD_BYTES)
      hash = mix(hash, bytes.getInt32(last, true));
    const tail = lastWord(bytes, last, end);
    const { slots, entries } = this;
    let slot = this.slotOf(mix(hash, tail));
    for (let entry = slots[slot] as number; entry !== 0; entry = slots[slot] as number) {
      if (entries[entry + 1] === length) {
        let word = entry + HEAD_WORDS;
        let at = start;
        for (; at < last && entries[word] === bytes.getInt32(at, true); at += WORD_BYTES) word++;
        if (at === last && entries[word] === tail)
          return this.values[entries[entry] as number] as string;
      }
      slot = (slot + 1) & (slots.length - 1);
    }
    return this.add(slot, sharedCopy(text.slice(start, end)), bytes, start);
  }

  private slotOf(hash: number): number {
    return hash >>> (Math.clz32(this.slots.length) + 1);
  }

  private add(slot: number, value: string, bytes: DataView, start: number): string {
    if (this.entriesEnd + HEAD_WORDS + LENGTH_MAX / WORD_BYTES > this.entries.length) {
      const grown = new Int32Array(this.entries.length * 2);
      grown.set(this.entries);
      this.entries = grown;
    }
    const { entries } = this;
    const end = start + value.length;
    this.slots[slot] = this.entriesEnd;
    entries[this.entriesEnd++] = this.values.push(value) - 1;
    entries[this.entriesEnd++] = value.length;
    let at = start;
    for (; at + WORD_BYTES < end; at += WORD_BYTES)
      entries[this.entriesEnd++] = bytes.getInt32(at, true);
    entries[this.entriesEnd++] = lastWord(bytes, at, end);

    if (this.values.length === VALUES_MAX) this.empty();
    else if (this.values.length * SLOTS_PER_VALUE_MIN > this.slots.length) this.spread();
    return value;
  }

  private spread(): void {
    const { entries } = this;
    const slots = new Int32Array(this.slots.length * 2);
    this.slots = slots;
    for (let entry = 1, next = 1; entry < this.entriesEnd; entry = next) {
      next = entry + HEAD_WORDS + Math.ceil((entries[entry + 1] as number) / WORD_BYTES);
      let hash = 0;
      for (let word = entry + HEAD_WORDS; word < next; word++)
        hash = mix(hash, entries[word] as number);
      let slot = this.slotOf(hash);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = entry;
    }
  }

  private empty(): void {
    if (this.uses < USES_MIN * VALUES_MAX) this.restingCalls = RESTING_CALLS;
    this.values = [];
    this.slots = new Int32Array(SLOTS_MIN);
    this.entries = new Int32Array(SLOTS_MIN);
    this.entriesEnd = 1;
    this.uses = 0;
  }
}
