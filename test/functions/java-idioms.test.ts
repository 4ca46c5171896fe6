// What Java programmers write in TQL, beyond the functions of its manual.

import { expect, test } from 'vitest';
import { get } from '../../runtime/functions/json.ts';
import { equals } from '../../runtime/functions/objects.ts';
import { AvroNode, JsonNode } from '../../runtime/values/json.ts';
import { runTql } from '../support/tql.ts';
import { diagnosticsOf, evaluate, type Table } from './evaluate.ts';

const LATER = "TO_DATE('2026-03-09T05:45:00Z')";
const rounded = (mode: string) =>
  `String.join(' ', ${['2.5', '-2.5', '3.5', '0.51', '-0.1', '4'].map((text) => `TO_DECIMAL('${text}').setScale(0, ${mode})`)})`;

const TABLES: Record<string, Table> = {
  charsets: [
    ["new String('é€'.getBytes())", 'é€'],
    ["new String('é€'.getBytes('ISO-8859-1'), StandardCharsets.ISO_8859_1)", 'é?'],
    ["new String('é'.getBytes(), 'US-ASCII')", '\ufffd\ufffd'],
    ['new String(anything)', ' 42 '],
  ],
  'keys whose type is known only at run time': [
    ["json.get('tags').get(makeJSON('1'))", 'b'],
    ["json.get('tags').has(json.get('id') - 6)", true],
    ["JSONGetString(json.get('tags'), CAST(0 AS Object))", 'a'],
    ['json.path(JSONFrom(\'"name"\'))', 'Ada'],
    ["json.get(json.get('none')) IS NULL AND json.get(json) IS NULL", true],
    ["String.join('|', json.get('tags'))", 'a|b'],
    ['anything + CAST(nothing AS Object)', ' 42 null'],
    ['CAST(1 AS Object) + CAST(nothing AS Object)', null],
  ],
  periods: [
    [`DDIFF(time, ${LATER}) BETWEEN INTERVAL 23 HOUR AND DDAYS(1)`, true],
    ['DDAYS(1) = DHOURS(24) AND DMONTHS(1) != DDAYS(30)', true],
    ['DMONTHS(1) > DDAYS(1)', 'InvalidDataException'],
    ['String.valueOf(DDAYS(1) + DHOURS(2) - INTERVAL -500 MILLISECOND)', 'P1DT2H0.500S'],
    ['CAST(CAST(DYEARS(1) - DMILLIS(61500) AS Object) AS Period)', [12, 0, -61500]],
    ["CAST('an hour' AS Period)", 'InvalidDataException'],
    ['CAST(makeJSON(\'[1, "a"]\') AS Period)', 'ClassCastException'],
    ['CAST(time AS Object) - INTERVAL 1 HOUR', '2026-03-08T05:30:15.250Z'],
    ['DMINS(90).toStandardSeconds().getSeconds()', 5400],
    ['DSECS(2).toStandardDuration().getMillis()', 2000],
  ],
  Joda: [
    [`org.joda.time.Hours.hoursBetween(${LATER}, time).getHours()`, -23],
    // The clocks go forward in between.
    [`Days.daysBetween(time, ${LATER}).getDays()`, 1],
    ['time.hourOfDay().roundFloorCopy()', '2026-03-08T06:00:00.000Z'],
    ['time.dayOfWeek().getAsText() + time.monthOfYear().getAsText()', 'SundayMarch'],
    ['time.minusHours(2).toLocalDate().toString()', '2026-03-07'],
    ["TO_DATE('20260308T100000Z')", '2026-03-08T10:00:00.000Z'],
    ["TO_DATE('2026-03-08T10:00+01:00[Europe/Paris]')", '2026-03-08T09:00:00.000Z'],
    ["TO_DATE('2026 Jan  8', 'yyyy MMM d')", '2026-01-08T05:00:00.000Z'],
  ],
  decimals: [
    [rounded('RoundingMode.UP'), '3 -3 4 1 -1 4'],
    [rounded('RoundingMode.DOWN'), '2 -2 3 0 0 4'],
    [rounded('RoundingMode.CEILING'), '3 -2 4 1 0 4'],
    [rounded('BigDecimal.ROUND_FLOOR'), '2 -3 3 0 -1 4'],
    [rounded('4'), '3 -3 4 1 0 4'],
    [rounded('RoundingMode.HALF_DOWN'), '2 -2 3 1 0 4'],
    [rounded('java.math.RoundingMode.HALF_EVEN'), '2 -2 4 1 0 4'],
    ['amount.setScale(0, RoundingMode.UNNECESSARY)', 'ArithmeticException'],
    ["'' + amount.divide(-0.3, 3, RoundingMode.HALF_UP)", '41.667'],
    ["'' + amount.divide(3, RoundingMode.DOWN)", '-4.16'],
    ['amount.divide(BigDecimal.ZERO, 2, RoundingMode.UP)', 'ArithmeticException'],
    ["'' + amount.multiply(1.1).pow(2).movePointRight(7)", '1890625000'],
    [
      "Math.abs(amount) + ' ' + Math.max(amount, 0.10) + ' ' + CONSTRAIN(amount, -5, 5)",
      '12.50 0.10 -5',
    ],
    ["'' + Math.max(2, 1.5)", '2.0'],
  ],
  others: [
    ['com.webaction.runtime.BuiltInFunc.TO_INT(anything)', 42],
    ['Objects.isNull(nothing) = Boolean.TRUE', true],
    ["'' + 7 / 2.", '3.5'],
  ],
};

test.each(Object.entries(TABLES))('%s', async (_, table) => {
  expect(await evaluate(table, { compile: { timezone: 'America/New_York' } })).toEqual(table);
});

test.each([
  ["TO_DATE(text, 'YYYY-MM-DD')", 'date-letters', 'dd'],
  ["TO_DATEF(text, 'dd/mm/yyyy')", 'date-letters', 'month is MM'],
  ["TO_STRING(time, 'HH:MM:ss')", 'date-letters', 'minute is mm'],
  ["time.toString('HH:mm:SS')", 'date-letters', 'second is ss'],
  ["TO_DATE(text, 'yyyy-MM-dd hh:mm')", 'date-letters', 'HH'],
  ["text.split('|')", 'regex-separator', "'\\\\|'"],
  ["new String(text.getBytes(), 'EBCDIC')", 'bad-argument', 'none of UTF-8'],
  ['time.toLocalDate()', 'unknown-method', 'toLocalDate().toString()'],
  ['Days.daysBetween(time, time)', 'java-call', '(DateTime, DateTime).getDays()'],
  ['time.withZone(DateTimeZone.UTC)', 'unknown-name', '--timezone'],
  ["json.get('name').trim()", 'unknown-method', 'asText()'],
  ['DADD(time, DHOURS(anything))', 'bad-arguments', 'TO_LONG'],
  ['MAX(DDIFF(time, time))', 'bad-arguments', 'TO_LONG'],
  ['amount.add(time)', 'bad-arguments', 'BigDecimal.add(BigDecimal)'],
])('check reports %s', (expression, code, words) => {
  const diagnostics = diagnosticsOf(expression);
  expect(diagnostics.map((each) => each.code)).toEqual([code]);
  expect(`${diagnostics[0]?.message} ${diagnostics[0]?.hint}`).toContain(words);
});

test.each(['yyyyMMddHHmmssSSS', 'yyyy-DDD', 'MM/dd/yyyy hh:mm a', 'mm:ss'])(
  'the pattern %s gets no warning',
  (pattern) => {
    expect(diagnosticsOf(`TO_DATE(text, '${pattern}')`)).toEqual([]);
  },
);

test('MODIFY gives a JSON event new data, and keeps its metadata', async () => {
  const event = { data: { card: '1234' }, metadata: { OperationName: 'INSERT' } };
  const { rows } = await runTql(
    `CREATE STREAM Documents OF Global.JsonNodeEvent;
     CREATE CQ Hide INSERT INTO Hidden SELECT d FROM Documents d MODIFY (d.data = JSONSet(data, 'card', 'x'));`,
    { feed: [{ stream: 'Documents', event }] },
  );
  expect(rows('Hidden')).toMatchObject([{ ...event, data: { card: 'x' } }]);
});

test("an Avro record's field has a place, and equals its text, where JSON's does not", () => {
  const members = new Map([['name', 'Ada']]);
  expect(equals(get(new AvroNode(members), 0), 'Ada')).toBe(true);
  expect(get(new JsonNode(members), 0)).toBeNull();
  expect(equals(get(new JsonNode(members), 'name'), 'Ada')).toBe(false);
});
