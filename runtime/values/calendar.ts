import { quoted, raise } from './errors.ts';
import { DAY_MILLIS, fromLocal, parseOffset, type Zone } from './zone.ts';

/** From 2001 to 2286. Twelve or fourteen digits could be `yyyyMMddHHmm` or `yyyyMMddHHmmss`. */
const EPOCH_MILLIS = /^\d{13}$/;
const ISO_DATE_TIME =
  /^(\d{4}|[+-]\d{6})([-/])(\d\d?)\2(\d\d?)(?:[T ](\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(Z|UTC|[+-][\d:]+)?)?$/;
const COMPACT_DATE_TIME = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;
/** RFC 3339 and Joda allow `t` and `z`. */
const SMALL_LETTERS = /^[\d-]+(?:t[\d:.,+Zz-]+|T[\d:.,]+z)$/;
/** java.time writes the zone's name after the offset, which alone settles the instant. */
const ZONE_AFTER_OFFSET = /(?<=Z|[+-]\d\d:\d\d)\[[\w/+-]+\]$/;

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** Days from 1970-01-01. Unlike `Date.UTC`, takes years before 100 as they are. */
export function epochDay(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const dayOfMarchYear = Math.floor((153 * (month + (month > 2 ? -3 : 9)) + 2) / 5) + day - 1;
  const leapDays =
    Math.floor(marchYear / 4) - Math.floor(marchYear / 100) + Math.floor(marchYear / 400);
  return marchYear * 365 + leapDays + dayOfMarchYear - 719_468;
}

/** The local time with these parts, or NaN if the calendar has none. */
export function localMillis(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
  millis: number,
): number {
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return Number.NaN;
  if (hour > 23 || minute > 59 || second > 59) return Number.NaN;
  return (
    epochDay(year, month, day) * DAY_MILLIS + ((hour * 60 + minute) * 60 + second) * 1000 + millis
  );
}

/** Reads a year-first date, with or without a time. One without an offset is in `zone`. */
export function parseIsoDate(text: string, zone: Zone): number {
  const [, year, , month, day, hour = 0, minute = 0, second = 0, fraction = '', offsetText] =
    ISO_DATE_TIME.exec(text) ?? [];
  const millis = Number(fraction.slice(0, 3).padEnd(3, '0'));
  const local = localMillis(
    Number(year),
    Number(month),
    Number(day),
    Number(hour),
    Number(minute),
    Number(second),
    millis,
  );
  const offset = offsetText === undefined ? 0 : parseOffset(offsetText);
  if (Number.isNaN(local) || offset === undefined) {
    if (EPOCH_MILLIS.test(text)) return Number(text);
    if (COMPACT_DATE_TIME.test(text))
      return parseIsoDate(text.replace(COMPACT_DATE_TIME, '$1-$2-$3T$4:$5:$6'), zone);
    if (SMALL_LETTERS.test(text)) return parseIsoDate(text.toUpperCase(), zone);
    if (ZONE_AFTER_OFFSET.test(text))
      return parseIsoDate(text.replace(ZONE_AFTER_OFFSET, ''), zone);
    raise(
      'InvalidDataException',
      `${quoted(text)} is not an ISO 8601 date; for another form give a pattern, as in TO_DATE(x, 'dd.MM.yyyy')`,
    );
  }
  return offsetText === undefined ? fromLocal(local, zone) : local - offset;
}

const SECONDS_TEXTS = Array.from({ length: 60 }, (_, second) => `${second}.`.padStart(3, '0'));
const MILLIS_TEXTS = Array.from({ length: 1000 }, (_, millis) => `${millis}Z`.padStart(4, '0'));
/** Times come in runs, and `toISOString` takes ten times as long as adding the seconds. */
const lastMinute = { start: Number.NaN, text: '' };

export function isoText(instant: number): string {
  let offset = instant - lastMinute.start;
  if (!(offset >= 0 && offset < 60_000)) {
    const text = new Date(instant).toISOString();
    lastMinute.start = Math.floor(instant / 60_000) * 60_000;
    lastMinute.text = text.slice(0, -'00.000Z'.length);
    return text;
  }
  offset |= 0;
  return `${lastMinute.text}${SECONDS_TEXTS[(offset / 1000) | 0]}${MILLIS_TEXTS[offset % 1000]}`;
}

export function offsetText(offset: number, separator: string): string {
  const minutes = Math.trunc(Math.abs(offset) / 60_000);
  const parts = [Math.trunc(minutes / 60), minutes % 60].map((part) =>
    String(part).padStart(2, '0'),
  );
  return `${offset < 0 ? '-' : '+'}${parts.join(separator)}`;
}

/** ISO 8601 with the zone's offset, as Joda's `DateTime.toString()` writes it. */
export function zonedIsoText(instant: number, zone: Zone): string {
  const offset = zone.offsetAt(instant);
  if (offset === 0) return isoText(instant);
  return isoText(instant + offset).slice(0, -1) + offsetText(offset, ':');
}
