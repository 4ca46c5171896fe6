import { offsetText } from '../../values/calendar.ts';
import { parseOffset, type Zone } from '../../values/zone.ts';
import { dayNumber, isoWeek, ordinalDay, wallClock, weekdayOf } from './parts.ts';
import { DAY_NAMES, MONTH_NAMES, splitPattern } from './pattern.ts';

export type DateFormatter = (instant: number) => string;
type FieldWriter = (clock: Date, instant: number) => string;

/** Each knows the abbreviations of its own part of the world. */
const ZONE_NAME_LOCALES = ['en-US', 'en-GB', 'en-AU', 'en-IN'];

const yearOfEra = (clock: Date): number =>
  clock.getUTCFullYear() > 0 ? clock.getUTCFullYear() : 1 - clock.getUTCFullYear();

const NUMBERS: Readonly<Record<string, (clock: Date) => number>> = {
  C: (clock) => Math.trunc(Math.abs(clock.getUTCFullYear()) / 100),
  Y: yearOfEra,
  y: (clock) => clock.getUTCFullYear(),
  x: (clock) => isoWeek(dayNumber(clock)).year,
  w: (clock) => isoWeek(dayNumber(clock)).week,
  e: (clock) => weekdayOf(dayNumber(clock)),
  D: ordinalDay,
  M: (clock) => clock.getUTCMonth() + 1,
  d: (clock) => clock.getUTCDate(),
  K: (clock) => clock.getUTCHours() % 12,
  h: (clock) => clock.getUTCHours() % 12 || 12,
  H: (clock) => clock.getUTCHours(),
  k: (clock) => clock.getUTCHours() || 24,
  m: (clock) => clock.getUTCMinutes(),
  s: (clock) => clock.getUTCSeconds(),
};

function padded(value: number, width: number): string {
  return (value < 0 ? '-' : '') + String(Math.abs(value)).padStart(width, '0');
}

function zoneNameWriter(zone: Zone, timeZoneName: 'short' | 'long'): FieldWriter {
  const offset: FieldWriter = (_, instant) => offsetText(zone.offsetAt(instant), ':');
  if (zone.id !== 'UTC' && parseOffset(zone.id) !== undefined) return offset;
  const formats = ZONE_NAME_LOCALES.map(
    (locale) => new Intl.DateTimeFormat(locale, { timeZone: zone.id, timeZoneName }),
  );
  return (clock, instant) => {
    for (const format of formats) {
      const name = format.formatToParts(instant).find(({ type }) => type === 'timeZoneName');
      if (name && !/\d/.test(name.value)) return name.value;
    }
    return offset(clock, instant);
  };
}

function fieldWriter(letter: string, count: number, zone: Zone): FieldWriter {
  const name = (names: readonly string[], index: number): string =>
    (names[index] as string).slice(0, count > 3 ? undefined : 3);
  if (letter === 'M' && count > 2) return (clock) => name(MONTH_NAMES, clock.getUTCMonth());
  if (letter === 'V' || (letter === 'Z' && count > 2)) return () => zone.id;
  switch (letter) {
    case 'G':
      return (clock) => (clock.getUTCFullYear() > 0 ? 'AD' : 'BC');
    case 'E':
      return (clock) => name(DAY_NAMES, weekdayOf(dayNumber(clock)) - 1);
    case 'a':
      return (clock) => (clock.getUTCHours() < 12 ? 'AM' : 'PM');
    case 'S':
      return (clock) => padded(clock.getUTCMilliseconds(), 3).padEnd(count, '0').slice(0, count);
    case 'z':
      return zoneNameWriter(zone, count > 3 ? 'long' : 'short');
    case 'Z':
      return (_, instant) => offsetText(zone.offsetAt(instant), count === 2 ? ':' : '');
    case 'X':
      return (_, instant) => {
        const offset = zone.offsetAt(instant);
        const text = offset === 0 ? 'Z' : offsetText(offset, count > 2 ? ':' : '');
        return count === 1 ? text.replace(/00$/, '') : text;
      };
    default: {
      const read = NUMBERS[letter] as (clock: Date) => number;
      if (count === 2 && 'yYx'.includes(letter))
        return (clock) => padded(Math.abs(read(clock)) % 100, 2);
      return (clock) => padded(read(clock), count);
    }
  }
}

/** Writes instants by a Joda pattern, in English. */
export function compileDateFormatter(pattern: string, zone: Zone): DateFormatter {
  const writers = splitPattern(pattern).map(
    (part): FieldWriter =>
      part.kind === 'text' ? () => part.text : fieldWriter(part.letter, part.count, zone),
  );
  return (instant) => {
    const clock = wallClock(zone, instant);
    let text = '';
    for (const write of writers) text += write(clock, instant);
    return text;
  };
}
