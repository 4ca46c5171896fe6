// Reads text by any Joda pattern. Like Joda, it takes each field greedily and never goes back.

import { epochDay, localMillis } from '../../values/calendar.ts';
import { regexLiteral } from '../../values/regex-literal.ts';
import { DATE_MILLIS_MAX, DAY_MILLIS, findZone, fromLocal, type Zone } from '../../values/zone.ts';
import { isoWeek, mondayOfWeek, weekdayOf } from './parts.ts';
import { DAY_NAMES, isNumericField, MONTH_NAMES, type PatternPart } from './pattern.ts';

/** By pattern letter. */
type Fields = Record<string, number | undefined>;

interface Step {
  readonly shape: RegExp;
  /** Returns the zone if the text names one, and false if it is not valid. */
  take(text: string, fields: Fields): Zone | boolean;
}

/** Two-digit years are from this one on. Joda's moves with the wall clock; results here must not. */
const TWO_DIGIT_YEARS_FROM = 1950;
const YEAR_DIGITS_MAX = 9;
const ZONES_KEPT_MAX = 1024;
const RANGES: Readonly<Record<string, readonly [least: number, greatest: number]>> = {
  C: [0, 99],
  w: [1, 53],
  e: [1, 7],
  D: [1, 366],
  M: [1, 12],
  d: [1, 31],
  K: [0, 11],
  h: [1, 12],
  H: [0, 23],
  k: [1, 24],
  m: [0, 59],
  s: [0, 59],
};
/** The names that Joda reads. Others, such as IST, mean different zones in different places. */
const ZONE_NAMES = new Map(
  Object.entries({
    UT: 'UTC',
    UTC: 'UTC',
    GMT: 'UTC',
    EST: '-05',
    EDT: '-04',
    CST: '-06',
    CDT: '-05',
    MST: '-07',
    MDT: '-06',
    PST: '-08',
    PDT: '-07',
  }),
);

const zones = new Map<string, Zone | undefined>();

function zoneNamed(id: string): Zone | false {
  if (!zones.has(id)) {
    if (zones.size >= ZONES_KEPT_MAX) zones.clear();
    zones.set(id, findZone(id));
  }
  return zones.get(id) ?? false;
}

function numberStep(letter: string, shape: string, read: (text: string) => number): Step {
  const [least, greatest] = RANGES[letter] ?? [-Infinity, Infinity];
  return {
    shape: new RegExp(shape, 'iy'),
    take(text, fields) {
      const value = read(text);
      fields[letter] = value;
      return value >= least && value <= greatest;
    },
  };
}

function nameStep(letter: string, names: readonly string[]): Step {
  const short = names.map((name) => name.slice(0, 3).toLowerCase());
  return numberStep(
    letter,
    [...names, ...short].join('|'),
    (text) => short.indexOf(text.slice(0, 3).toLowerCase()) + 1,
  );
}

function yearStep(letter: string, count: number, isCrowded: boolean): Step {
  const shape = `[+-]?\\d{1,${isCrowded ? count : YEAR_DIGITS_MAX}}`;
  if (count !== 2) return numberStep(letter, shape, Number);
  return numberStep(letter, isCrowded ? '\\d\\d' : shape, (text) =>
    /^\d\d$/.test(text)
      ? TWO_DIGIT_YEARS_FROM + ((Number(text) + 100 - (TWO_DIGIT_YEARS_FROM % 100)) % 100)
      : Number(text),
  );
}

function stepOf(part: PatternPart, next: PatternPart | undefined): Step {
  if (part.kind === 'text') {
    // Syslog and C's asctime pad a day with a space.
    const padding =
      next?.kind === 'field' && next.letter === 'd' && part.text.endsWith(' ') ? ' ?' : '';
    return {
      shape: new RegExp(regexLiteral(part.text) + padding, 'iy'),
      take: () => true,
    };
  }
  const { letter, count } = part;
  if (letter === 'M' && count > 2) return nameStep('M', MONTH_NAMES);
  if (letter === 'V' || (letter === 'Z' && count > 2))
    return { shape: /[+-][\d:]+|[A-Za-z][\w/+-]*/y, take: zoneNamed };
  switch (letter) {
    case 'y':
    case 'Y':
    case 'x':
      return yearStep(letter === 'x' ? 'x' : 'y', count, isNumericField(next));
    case 'E':
      return nameStep('e', DAY_NAMES);
    case 'a':
      return nameStep('a', ['AM', 'PM']);
    case 'G':
      return nameStep('G', ['AD', 'BC']);
    case 'S':
      return numberStep('S', `\\d{1,${count}}`, (text) => Number(text.slice(0, 3).padEnd(3, '0')));
    case 'z':
      return {
        shape: /[+-]\d\d:\d\d|[A-Z]{2,3}/y,
        take: (text) => zoneNamed(ZONE_NAMES.get(text) ?? (/\d/.test(text) ? text : '?')),
      };
    case 'Z':
    case 'X':
      return {
        shape: /Z|[+-]\d\d(?::\d\d(?::\d\d)?|\d\d)?/iy,
        take: (text) => zoneNamed(text.toUpperCase()),
      };
    default:
      return numberStep(letter, `\\d{1,${String(RANGES[letter]?.[1]).length}}`, Number);
  }
}

/** Days from 1970, or NaN. */
function dayOf(fields: Fields): number {
  const { x, w, e, D, M, d, C } = fields;
  // As in Joda, a day with no year is in a leap year.
  const written = fields.y ?? x ?? ((M ?? d ?? D) === undefined ? 1970 : 2000);
  const ofEra = C === undefined ? written : C * 100 + (written % 100);
  const year = fields.G === 2 ? 1 - ofEra : ofEra;
  if (w !== undefined && d === undefined && D === undefined) {
    const monday = mondayOfWeek(x ?? year, w);
    return isoWeek(monday).week === w ? monday + (e ?? 1) - 1 : Number.NaN;
  }
  const day =
    D === undefined
      ? localMillis(year, M ?? 1, d ?? 1, 0, 0, 0, 0) / DAY_MILLIS
      : epochDay(year, 1, D);
  if (day >= epochDay(year + 1, 1, 1)) return Number.NaN;
  if (e === undefined) return day;
  const isWholeDate = fields.y !== undefined && (d ?? D) !== undefined;
  if (isWholeDate) return weekdayOf(day) === e ? day : Number.NaN;
  return d === undefined ? day + e - weekdayOf(day) : day;
}

function timeOf({ H, k, h, K, a, m = 0, s = 0, S = 0 }: Fields): number {
  const ofHalfDay = (K ?? h ?? 0) % 12;
  const hour = (H ?? k ?? ofHalfDay + (a === 2 ? 12 : 0)) % 24;
  return ((hour * 60 + m) * 60 + s) * 1000 + S;
}

/** The parser gives NaN for text that does not fit. */
export function generalParser(
  parts: readonly PatternPart[],
  usualZone: Zone,
): (text: string) => number {
  const steps = parts.map((part, index) => stepOf(part, parts[index + 1]));
  return (text) => {
    const fields: Fields = {};
    let zone = usualZone;
    let position = 0;
    for (const { shape, take } of steps) {
      shape.lastIndex = position;
      const match = shape.exec(text);
      const taken = match !== null && take(match[0], fields);
      if (!taken) return Number.NaN;
      if (taken !== true) zone = taken;
      position = shape.lastIndex;
    }
    const local = dayOf(fields) * DAY_MILLIS + timeOf(fields);
    const isValid = position === text.length && Math.abs(local) <= DATE_MILLIS_MAX - DAY_MILLIS;
    return isValid ? fromLocal(local, zone) : Number.NaN;
  };
}
