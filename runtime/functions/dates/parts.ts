// The calendar's view of a local time.
import { epochDay } from '../../values/calendar.ts';
import { DAY_MILLIS, toLocal, type Zone } from '../../values/zone.ts';

/** A Date whose UTC fields are the zone's wall clock. */
export function wallClock(zone: Zone, instant: number): Date {
  return new Date(toLocal(instant, zone));
}

export function dayNumber(clock: Date): number {
  return Math.floor(clock.getTime() / DAY_MILLIS);
}

/** From 1 for Monday to 7. */
export function weekdayOf(day: number): number {
  return ((((day + 3) % 7) + 7) % 7) + 1;
}

export function ordinalDay(clock: Date): number {
  return dayNumber(clock) - epochDay(clock.getUTCFullYear(), 1, 1) + 1;
}

/** An ISO week belongs to the year that holds its Thursday. */
export function isoWeek(day: number): { year: number; week: number } {
  const thursday = new Date((day - weekdayOf(day) + 4) * DAY_MILLIS);
  return { year: thursday.getUTCFullYear(), week: Math.ceil(ordinalDay(thursday) / 7) };
}

export function mondayOfWeek(year: number, week: number): number {
  const inFirstWeek = epochDay(year, 1, 4);
  return inFirstWeek - weekdayOf(inFirstWeek) + 1 + (week - 1) * 7;
}
