// ASCII text as bytes, which can be searched, hashed and compared four at a time.
import { viewOf } from '../../values/number-text.ts';

export const WORD_BYTES = 4;
const EACH_BYTE = 0x01010101;
const LOW_BITS = 0x7f7f7f7f;

/** A word can be read at any character, the last one too. */
export function bytesOf(text: string): DataView {
  const bytes = Buffer.allocUnsafe(text.length + WORD_BYTES).fill(0, text.length);
  bytes.write(text, 'latin1');
  return viewOf(bytes);
}

/** Where `code` comes for the `count`th time from `start`, or `end` if that is not before it. */
export function nthIndex(
  bytes: DataView,
  code: number,
  count: number,
  start: number,
  end: number,
): number {
  const wanted = Math.imul(code, EACH_BYTE);
  let left = count;
  for (let at = start; at < end; at += WORD_BYTES) {
    // Adding sets the top bit of every byte that differs.
    let hits = ~(((bytes.getInt32(at, true) ^ wanted) + LOW_BITS) | LOW_BITS);
    for (; hits !== 0; hits &= (hits - 1) | 0) {
      if (--left === 0)
        return Math.min(at + ((31 - Math.clz32(hits & ((0 - hits) | 0))) >> 3), end);
    }
  }
  return end;
}
