import { localMillis } from '../values/calendar.ts';
import { toDateTime } from '../values/convert.ts';
import type { Dynamic } from '../values/dynamic.ts';
import { quoted, raise } from '../values/errors.ts';
import { fromLocal, toLocal, type Zone } from '../values/zone.ts';

export type DateParser = (text: string) => number | null;

const FIELD_LETTERS = 'yMdHmsS';

/** Reads the numeric fields of a Joda pattern. */
export function compileDateParser(pattern: string, zone: Zone): DateParser {
  const fields: number[] = [];
  const source = pattern.replace(
    /([a-zA-Z])\1*|'([^']*)'|./gs,
    (run, letter: string | undefined, text: string | undefined) => {
      if (!letter) return (text ?? run).replace(/\W/g, '\\$&');
      if (!FIELD_LETTERS.includes(letter))
        raise('InvalidDataException', `The pattern letter ${letter} is not supported`);
      fields.push(FIELD_LETTERS.indexOf(letter));
      return `(\\d{${run.length}})`;
    },
  );
  const regex = new RegExp(`^${source}$`);
  return (text) => {
    if (text.trim() === '') return null;
    const match = regex.exec(text.trim());
    const parts: Parameters<typeof localMillis> = [match ? 1970 : Number.NaN, 1, 1, 0, 0, 0, 0];
    for (const [index, field] of fields.entries()) parts[field] = Number(match?.[index + 1]);
    const local = localMillis(...parts);
    return Number.isNaN(local)
      ? raise('InvalidDataException', `${quoted(text)} is not a date of the form ${pattern}`)
      : fromLocal(local, zone);
  };
}

export const parseDate = (text: string, parse: DateParser): number | null => parse(text);
export const toDate = (zone: Zone, value: Dynamic): number | null => toDateTime(value, zone);
export const hourOfDay = (zone: Zone, instant: number): number =>
  new Date(toLocal(instant, zone)).getUTCHours();
