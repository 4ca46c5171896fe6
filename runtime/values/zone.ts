export const SECOND_MILLIS = 1000;
export const MINUTE_MILLIS = 60_000;
export const HOUR_MILLIS = 3_600_000;
export const DAY_MILLIS = 86_400_000;
/** The range of a JavaScript Date, less a day for offsets. */
export const DATE_MILLIS_MAX = 8.64e15 - DAY_MILLIS;

const CACHED_DAYS_MAX = 4096;
const OFFSET_TEXT = /^(?:GMT|UTC)?([+-])(\d\d?)(?::?(\d\d))?(?::(\d\d))?$/;

/** A time zone. "Local" times are the wall clock's reading, as milliseconds from 1970. */
export interface Zone {
  readonly id: string;
  offsetAt(instant: number): number;
}

export const UTC: Zone = { id: 'UTC', offsetAt: () => 0 };

/** Milliseconds east of UTC for `+01:00`, `-0700`, `GMT+1` and the like. */
export function parseOffset(text: string): number | undefined {
  if (text === 'Z' || text === 'GMT' || text === 'UTC') return 0;
  const [, sign, hours, minutes = '0', seconds = '0'] = OFFSET_TEXT.exec(text) ?? [];
  if (!sign || Number(hours) > 23 || Number(minutes) > 59) return undefined;
  const millis = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  return sign === '-' ? 0 - millis : millis;
}

/** The zone with this IANA name or offset, or undefined if there is none. */
export function findZone(id: string): Zone | undefined {
  const fixed = parseOffset(id);
  if (fixed !== undefined) return id === 'UTC' ? UTC : { id, offsetAt: () => fixed };
  try {
    return namedZone(id);
  } catch {
    return undefined;
  }
}

function namedZone(id: string): Zone {
  const format = new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset' });
  const lookUp = (instant: number): number => {
    const text = format.format(instant);
    return parseOffset(text.slice(text.lastIndexOf('GMT'))) ?? 0;
  };
  // Intl is slow, so a day with no change of offset is looked up once. NaN marks the others.
  const days = new Map<number, number>();
  return {
    id,
    offsetAt(instant) {
      const day = Math.floor(instant / DAY_MILLIS);
      let offset = days.get(day);
      if (offset === undefined) {
        offset = lookUp(day * DAY_MILLIS);
        if (offset !== lookUp((day + 1) * DAY_MILLIS - 1)) offset = Number.NaN;
        if (days.size >= CACHED_DAYS_MAX) days.clear();
        days.set(day, offset);
      }
      return Number.isNaN(offset) ? lookUp(instant) : offset;
    },
  };
}

export function toLocal(instant: number, zone: Zone): number {
  return instant + zone.offsetAt(instant);
}

/** A repeated local time means its first occurrence; a skipped one moves on by the gap. */
export function fromLocal(local: number, zone: Zone): number {
  const earlier = zone.offsetAt(local - DAY_MILLIS);
  if (zone.offsetAt(local - earlier) === earlier) return local - earlier;
  const later = zone.offsetAt(local + DAY_MILLIS);
  return zone.offsetAt(local - later) === later ? local - later : local - earlier;
}
