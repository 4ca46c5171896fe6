// Splits a Joda date pattern into fields and literal text.
import { quoted, raise } from '../../values/errors.ts';

export type PatternPart =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'field'; readonly letter: string; readonly count: number };

/** Joda's letters, and `u`, `X` and `V` of java.time. */
const LETTERS = 'GCYxweEyDMdaKhHkmsSzZuXV';
const PART = /([A-Za-z])\1*|''|'((?:[^']|'')*)'?|[^A-Za-z']+/g;

export const MONTH_NAMES = [
  'January',
  'February',
  'March',
  'April',
  'May',
  'June',
  'July',
  'August',
  'September',
  'October',
  'November',
  'December',
];
export const DAY_NAMES = [
  'Monday',
  'Tuesday',
  'Wednesday',
  'Thursday',
  'Friday',
  'Saturday',
  'Sunday',
];

export function splitPattern(pattern: string): PatternPart[] {
  if (pattern === '') raise('InvalidDataException', 'A date pattern cannot be empty');
  return Array.from(pattern.matchAll(PART), ([run, letter, inQuotes]): PatternPart => {
    if (!letter) return { kind: 'text', text: (inQuotes ?? run).replaceAll("''", "'") };
    if (!LETTERS.includes(letter)) {
      raise(
        'InvalidDataException',
        `${letter} means nothing in the date pattern ${quoted(pattern)}; put letters that stand for themselves in single quotes`,
      );
    }
    return { kind: 'field', letter: letter === 'u' ? 'y' : letter, count: run.length };
  });
}

export function isNumericField(part: PatternPart | undefined): boolean {
  if (part?.kind !== 'field') return false;
  return part.letter === 'M' ? part.count < 3 : 'CYxweyDdKhHkmsS'.includes(part.letter);
}
