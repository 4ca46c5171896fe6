import { daysInMonth, epochDay } from '../values/calendar.ts';
import { checkedInstant } from '../values/convert.ts';
import type { Period } from '../values/types.ts';
import { DAY_MILLIS, fromLocal, toLocal, type Zone } from '../values/zone.ts';

/** Months and days move the zone's calendar, keeping the time of day; milliseconds are exact. */
export function addPeriod(zone: Zone, instant: number, [months, days, millis]: Period): number {
  if (months === 0 && days === 0) return checkedInstant(instant + millis);
  const local = new Date(toLocal(instant, zone));
  const monthCount = local.getUTCFullYear() * 12 + local.getUTCMonth() + months;
  const year = Math.floor(monthCount / 12);
  const month = monthCount - year * 12 + 1;
  const day = epochDay(year, month, Math.min(local.getUTCDate(), daysInMonth(year, month))) + days;
  const timeOfDay = local.getTime() - Math.floor(local.getTime() / DAY_MILLIS) * DAY_MILLIS;
  return checkedInstant(fromLocal(checkedInstant(day * DAY_MILLIS + timeOfDay), zone) + millis);
}

export function subtractPeriod(
  zone: Zone,
  instant: number,
  [months, days, millis]: Period,
): number {
  return addPeriod(zone, instant, [0 - months, 0 - days, 0 - millis]);
}
