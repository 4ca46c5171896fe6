import { declarer } from './signature.ts';

const { call, method } = declarer<typeof import('../dates.ts')>('functions/dates');
const periods = declarer<typeof import('../periods.ts')>('functions/periods');
const lengths = declarer<typeof import('../../values/period.ts')>('values/period');
const objects = declarer<typeof import('../objects.ts')>('functions/objects');

const UNITS = [
  'Years',
  'Months',
  'Weeks',
  'Days',
  'Hours',
  'Minutes',
  'Seconds',
  'Millis',
] as const;

/** A function, the part of a time that it gives, and the period that it makes of a number. */
const PART_FUNCTIONS = [
  ['DYEARS', 'year', 'years', 'The year.'],
  ['DMONTHS', 'month', 'months', 'The month, from 1.'],
  ['DDAYS', 'dayOfMonth', 'days', 'The day of the month.'],
  ['DHOURS', 'hour', 'hours', 'The hour of the day.'],
  ['DMINS', 'minute', 'minutes', 'The minute of the hour.'],
  ['DSECS', 'second', 'seconds', 'The second of the minute.'],
  ['DMILLIS', 'millis', 'milliseconds', 'The millisecond of the second.'],
] as const;

const GETTERS = [
  ['getYear', 'year'],
  ['getMonthOfYear|getMonthValue', 'month'],
  ['getDayOfMonth', 'dayOfMonth'],
  ['getDayOfYear', 'dayOfYear'],
  ['getDayOfWeek', 'dayOfWeek'],
  ['getWeekOfWeekyear', 'week'],
  ['getWeekyear', 'weekYear'],
  ['getHourOfDay|getHour', 'hour'],
  ['getMinuteOfHour|getMinute', 'minute'],
  ['getMinuteOfDay', 'minuteOfDay'],
  ['getSecondOfMinute|getSecond', 'second'],
  ['getSecondOfDay', 'secondOfDay'],
  ['getMillisOfSecond', 'millis'],
  ['getMillisOfDay', 'millisOfDay'],
] as const;

const SETTERS = [
  'withYear',
  'withMonthOfYear',
  'withDayOfMonth',
  'withDayOfYear',
  'withDayOfWeek',
  'withHourOfDay',
  'withMinuteOfHour',
  'withSecondOfMinute',
  'withMillisOfSecond',
] as const;
const STARTS = [
  ['secondOfMinute', 'startOfSecond'],
  ['minuteOfHour', 'startOfMinute'],
  ['hourOfDay', 'startOfHour'],
  ['dayOfMonth', 'startOfDay'],
] as const;
const TOTALLED_UNITS = ['Days', 'Hours', 'Minutes', 'Seconds'] as const;

export const DATE_FUNCTIONS = [
  call(
    'TO_DATE|TO_ZONEDDATETIME|DateTime.parse(Zone, Object): DateTime',
    'toDate',
    'Reads ISO 8601 text, or a number of milliseconds from 1970.',
  ),
  call(
    'TO_DATE|TO_DATEF|TO_ZONEDDATETIME(Zone, Object, DateParser): DateTime',
    'parseDate',
    'Reads text by a Joda pattern.',
  ),
  call(
    'TO_STRING(DateTime, DateFormatter): String',
    'formatDate',
    'Writes a time by a Joda pattern.',
  ),
  ...PART_FUNCTIONS.flatMap(([name, part, unit, summary]) => [
    call(`${name}(Zone, DateTime): Integer`, part, summary),
    call(`${name}(Long): Period`, unit, `A period of that many ${unit}.`),
  ]),
  periods.call(
    'DADD(Zone, DateTime, Period): DateTime',
    'addPeriod',
    'The time a period later. Days and months keep the time of day.',
  ),
  periods.call(
    'DSUBTRACT(Zone, DateTime, Period): DateTime',
    'subtractPeriod',
    'The time a period earlier.',
  ),
  call(
    'DDIFF(DateTime, DateTime): Period',
    'gap',
    'The period between two times, in whichever order.',
  ),
  call('DAFTER(DateTime, DateTime): Boolean', 'isAfter', 'Whether the first is after the second.'),
  call(
    'DBEFORE(DateTime, DateTime): Boolean',
    'isBefore',
    'Whether the first is before the second.',
  ),
  call(
    'DBETWEEN(DateTime, DateTime, DateTime): Boolean',
    'isBetween',
    'Whether the first is after the second and before the third.',
  ),

  method('toString(DateTime, DateFormatter): String', 'formatDate', 'Writes it by a Joda pattern.'),
  method(
    'getMillis|getTime|toEpochMilli(DateTime): Long',
    'epochMillis',
    'Milliseconds from 1970.',
  ),
  objects.method('toDateTime|toDate|toInstant(DateTime): DateTime', 'same', 'The time itself.'),
  ...GETTERS.map(([names, part]) =>
    method(
      `${names}(Zone, DateTime): Integer`,
      part,
      "That part of it, in the application's zone. Monday is day 1.",
    ),
  ),
  ...SETTERS.map((name) =>
    method(`${name}(Zone, DateTime, Integer): DateTime`, name, 'With that part changed.'),
  ),
  method(
    'withTime(Zone, DateTime, Integer, Integer, Integer, Integer): DateTime',
    'withTime',
    'The same day at that hour, minute, second and millisecond.',
  ),
  method(
    'withTimeAtStartOfDay(Zone, DateTime): DateTime',
    'startOfDay',
    'The first instant of its day.',
  ),
  ...UNITS.flatMap((unit) => [
    method(`plus${unit}(Zone, DateTime, Long): DateTime`, `plus${unit}`, 'That much later.'),
    method(`minus${unit}(Zone, DateTime, Long): DateTime`, `minus${unit}`, 'That much earlier.'),
  ]),
  periods.method('plus(Zone, DateTime, Period): DateTime', 'addPeriod', 'As DADD.'),
  periods.method('minus(Zone, DateTime, Period): DateTime', 'subtractPeriod', 'As DSUBTRACT.'),
  method('plus(Zone, DateTime, Long): DateTime', 'plusMillis', 'That many milliseconds later.'),
  method('minus(Zone, DateTime, Long): DateTime', 'minusMillis', 'That many milliseconds earlier.'),
  ...(['isAfter', 'isBefore', 'isEqual'] as const).flatMap((name) =>
    ['DateTime', 'Long'].map((other) =>
      method(`${name}(DateTime, ${other}): Boolean`, name, 'Compares two times.'),
    ),
  ),

  ...(['Second', 'Minute', 'Hour', 'Day', 'Week', 'Month', 'Year'] as const).flatMap((unit) => {
    const lower = unit.toLowerCase() as Lowercase<typeof unit>;
    return call(
      `${unit}s.${lower}sBetween().get${unit}s(Zone, DateTime, DateTime): Long`,
      `${lower}sBetween`,
      'The whole units from the first time to the second; negative if that is earlier.',
    );
  }),
  ...STARTS.map(([property, start]) =>
    method(
      `${property}().roundFloorCopy(Zone, DateTime): DateTime`,
      start,
      'The start of its second, minute, hour or day.',
    ),
  ),
  method('dayOfWeek().getAsText(Zone, DateTime): String', 'dayName', 'Its name in English.'),
  method('monthOfYear().getAsText(Zone, DateTime): String', 'monthName', 'Its name in English.'),
  method(
    'toLocalDate().toString(Zone, DateTime): String',
    'dateText',
    'Its date, as `yyyy-MM-dd`.',
  ),
  ...(['Years', 'Months', ...TOTALLED_UNITS, 'Millis'] as const).map((unit) =>
    lengths.method(
      `get${unit}(Period): Integer`,
      `period${unit}`,
      'That part of the period alone: 90 minutes have 1 hour and 30 minutes.',
    ),
  ),
  ...TOTALLED_UNITS.map((unit) =>
    lengths.method(
      `getStandard${unit}|toStandard${unit}().get${unit}|toStandardDuration().getStandard${unit}(Period): Long`,
      `total${unit}`,
      'Its whole length in that unit.',
    ),
  ),
  lengths.method(
    'toMillis|toStandardDuration().getMillis(Period): Long',
    'totalMillis',
    'Its whole length in milliseconds.',
  ),
  lengths.method('toString(Period): String', 'periodText', 'ISO 8601, such as `PT1H30M`.'),
  lengths.call('TO_STRING(Period): String', 'periodText', 'ISO 8601, such as `PT1H30M`.'),
  lengths.call('TO_LONG(Period): Long', 'totalMillis', 'Its whole length in milliseconds.'),
].flat();
