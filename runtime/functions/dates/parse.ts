import { localMillis } from '../../values/calendar.ts';
import { quoted, raise } from '../../values/errors.ts';
import { fromLocal, UTC, type Zone } from '../../values/zone.ts';
import { generalParser } from './general-parser.ts';
import { type PatternPart, splitPattern } from './pattern.ts';

/** Gives null for blank text, and raises for text that does not fit. */
export type DateParser = (text: string) => number | null;

/** In the order of the parameters of `localMillis`. */
const FIXED_FIELDS = ['yyyy', 'MM', 'dd', 'HH', 'mm', 'ss', 'SSS'];
const ZERO = 48;

/** The number that these digits spell: 0 for a field that the pattern lacks, -1 if one is no digit. */
function digitsAt(text: string, start: number, count: number): number {
  if (start < 0) return 0;
  let value = 0;
  for (let index = start; index < start + count; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

/**
 * For a pattern in which every field has a fixed place, a parser with no regex and no allocation.
 * It gives NaN for whatever it is not sure of.
 */
export function fixedWidthParser(
  parts: readonly PatternPart[],
  zone: Zone,
): ((text: string) => number) | undefined {
  const starts = FIXED_FIELDS.map(() => -1);
  const literalPlaces: number[] = [];
  const literalCodes: number[] = [];
  let length = 0;
  for (const part of parts) {
    if (part.kind === 'text') {
      // A digit would run into the field before it.
      if (/\d/.test(part.text)) return undefined;
      for (let index = 0; index < part.text.length; index++) {
        literalPlaces.push(length++);
        literalCodes.push(part.text.charCodeAt(index));
      }
      continue;
    }
    const field = FIXED_FIELDS.indexOf(part.letter.repeat(part.count));
    if (starts[field] !== -1) return undefined;
    starts[field] = length;
    length += part.count;
  }
  const [
    yearAt = -1,
    monthAt = -1,
    dayAt = -1,
    hourAt = -1,
    minuteAt = -1,
    secondAt = -1,
    millisAt = -1,
  ] = starts;
  if (yearAt < 0 || monthAt < 0 || dayAt < 0) return undefined;
  return (text) => {
    if (text.length !== length) return Number.NaN;
    for (let index = 0; index < literalPlaces.length; index++) {
      if (text.charCodeAt(literalPlaces[index] as number) !== literalCodes[index])
        return Number.NaN;
    }
    const year = digitsAt(text, yearAt, 4);
    const month = digitsAt(text, monthAt, 2);
    const day = digitsAt(text, dayAt, 2);
    const hour = digitsAt(text, hourAt, 2);
    const minute = digitsAt(text, minuteAt, 2);
    const second = digitsAt(text, secondAt, 2);
    const millis = digitsAt(text, millisAt, 3);
    if ((year | hour | minute | second | millis) < 0) return Number.NaN;
    const local = localMillis(year, month, day, hour, minute, second, millis);
    return zone === UTC || Number.isNaN(local) ? local : fromLocal(local, zone);
  };
}

export function compileDateParser(pattern: string, zone: Zone): DateParser {
  // Text is trimmed, so spaces around the pattern could never match.
  const parts = splitPattern(pattern.trim());
  const general = generalParser(parts, zone);
  const quick = fixedWidthParser(parts, zone);
  // Events that follow each other often bear the same time.
  const last = { text: '', instant: Number.NaN };
  return (text) => {
    if (text === '') return null;
    if (text === last.text) return last.instant;
    let instant = quick ? quick(text) : Number.NaN;
    if (Number.isNaN(instant)) {
      const trimmed = text.trim();
      if (trimmed === '') return null;
      instant = general(trimmed);
      if (Number.isNaN(instant))
        raise('InvalidDataException', `${quoted(text)} is not a date of the form ${pattern}`);
    }
    last.text = text;
    last.instant = instant;
    return instant;
  };
}
