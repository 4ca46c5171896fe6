import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FUNCTIONS } from '../../runtime/functions/catalog.ts';
import { ROOT } from '../support/paths.ts';
import { diagnosticsOf, evaluate, type Table } from './evaluate.ts';

const TABLES: Record<string, Table> = {
  conversions: [
    ['TO_INT(anything)', 42],
    ["TO_INT('')", null],
    ["TO_INT('1.5')", 'NumberFormatException'],
    ['TO_INT(-2.9)', -2],
    ["TO_BYTE('128')", 'NumberFormatException'],
    ["TO_BYTE('-128')", -128],
    ["TO_BOOLEAN('Yes')", true],
    ["TO_STRING(TO_DECIMAL('0.10') + TO_DECIMAL('0.20'))", '0.30'],
    ["TO_STRING(TO_LONG('9007199254740993'))", '9007199254740993'],
    ['TO_STRING(2.0)', '2.0'],
    ['TO_STRING(nothing)', null],
    ['TO_STRING(time)', '2026/03/08 06:30:15.250'],
    ['TO_DATE(TO_STRING(time)) = time', true],
  ],
  text: [
    ['SLEFT(text, 5)', 'Hello'],
    ['SRIGHT(text, 7)', 'World'],
    ['maxLength(text, 50)', 'Hello, World'],
    ['text.substring(7, 9)', 'Wo'],
    ['text.substring(13)', 'InvalidDataException'],
    ['nothing.trim()', 'NullPointerException'],
    ['anything.trim().length()', 2],
    ['text.equals(nothing)', false],
    ["text.equalsIgnoreCase('hello, WORLD')", true],
    ["'ß'.equalsIgnoreCase('SS')", false],
    ["text.compareTo('Help')", -4],
    ['text.hashCode()', -505841268],
    ["text.replace('l', '$0')", 'He$0$0o, Wor$0d'],
    ["text.split(', ')[1]", 'World'],
    ["'a,b,,'.split(',').length", 2],
    ["ARLEN('a,b,,'.split(',', -1))", 4],
    ["text.lastIndexOf('o')", 8],
    ["text.matches('Hello')", false],
    ["text.replaceAll('(\\\\w+), (\\\\w+)', '$2 $1')", 'World Hello'],
    ["text.replaceFirst('l', 'L')", 'HeLlo, World'],
    ["MATCH('GET /q?jsessionId=01e3 HTTP/1.1', '.*jsessionId=(.*) ')", '01e3'],
    ["MATCH(text, '(H)(e)', 2)", 'e'],
    ["MATCH(text, 'x')", null],
    ["MATCH(text, text.substring(0, 2) + '(.)')", 'l'],
    ["MATCH(text, text + '(')", 'InvalidDataException'],
    ["String.join('-', text.split(', '))", 'Hello-World'],
    ['String.valueOf(nothing)', 'null'],
    [
      "String.format('%-4s|%05d|%,.2f|%X|%.1e', 'a', -42, 1234.005, 255, 12345.0)",
      'a   |-0042|1,234.01|FF|1.2e+04',
    ],
  ],
  masks: [
    ["maskCreditCardNumber('1234-5678-9012-3456', 'ANONYMIZE_PARTIALLY')", 'xxxx-xxxx-xxxx-3456'],
    ["maskSSN('123-45-6789', 'ANONYMIZE_COMPLETELY')", 'xxx-xx-xxxx'],
    ["maskPhoneNumber('(555) 010-9999', 'ANONYMIZE_PARTIALLY')", '(xxx) xxx-9999'],
    ["maskPhoneNumber('555-010-9999', '###-xxx-xxxx')", '555-xxx-xxxx'],
    ["maskEmailAddress('ada@example.org', 'ANONYMIZE_PARTIALLY')", 'axx@example.org'],
    ["maskEmailAddress('a@b.c', 'ANONYMIZE_COMPLETELY')", 'xxxxx'],
    ["maskEmailAddress('no address', 'ANONYMIZE_PARTIALLY')", 'xxxxxxxxxx'],
    ["maskGeneric('ab-cdef', 'ANONYMIZE_PARTIALLY')", 'xxxcdef'],
    ["maskGeneric('1234', 'ANONYMIZE_PARTIALLY')", 'xxxx'],
  ],
  numbers: [
    ['ROUND_DOUBLE(1.005, 2)', 1.01],
    ['ROUND_DOUBLE(-2.5, 0)', -3],
    ['ROUND_DOUBLE(1250, -2)', 1300],
    ["ROUND_FLOAT('2.345', 2)", 2.35],
    ['ABS(-7) / 2', 3],
    ['ABS(amount).toString()', '12.50'],
    ['ABS(Integer.MIN_VALUE)', 'ArithmeticException'],
    ['ABS(json.get("price"))', 2.75],
    ['CONSTRAIN(12, 0, 10)', 10],
    ['Math.max(1, 2.5)', 2.5],
    ['Math.max(3, 2L) / 2', 1],
    ['java.lang.Math.round(-2.5)', -2],
    ['Math.rint(2.5)', 2],
    ['Math.floorMod(-7, 3)', 2],
    ['Math.floorDiv(-7, 2)', -4],
    ['Math.sqrt(16) + Math.floor(Math.PI)', 7],
    ['Long.MAX_VALUE.toString()', '9223372036854775807'],
    ["Integer.parseInt('-ff', 16)", -255],
    ['Integer.parseInt(anything)', 'NumberFormatException'],
    ["Integer.parseInt('2147483648')", 'NumberFormatException'],
    ["Double.parseDouble(' 1.5d ')", 1.5],
    ['Integer.toHexString(-1)', 'ffffffff'],
    ['(1e20).intValue()', 2147483647],
    ['(4294967297L).intValue()', 1],
    ['anything.intValue()', 42],
    ['amount.doubleValue()', -12.5],
    ['amount.setScale(0).toPlainString()', '-13'],
    ['amount.multiply(2).signum()', -1],
  ],
  JSON: [
    ["json.get('name').toString()", '"Ada"'],
    ["json.get('name').textValue()", 'Ada'],
    ["json.get('id').textValue()", null],
    ["json.get('digits').intValue()", 0],
    ["json.get('digits').asInt()", 12],
    ["json.get('price').asLong()", 2],
    ["json.get('name').asInt(-1)", -1],
    ["json.get('none').asText()", 'null'],
    ["json.get('x').asText()", 'NullPointerException'],
    ["json.path('x').path(0).asText()", ''],
    ["json.path('x').asText('-')", '-'],
    ["json.path('x').isNull()", false],
    ["json.has('none') AND NOT json.hasNonNull('none')", true],
    ["json.get('tags').get(1).asText()", 'b'],
    ["json.at('/a~1b/id').asInt()", 8],
    ["json.findValuesAsText('id')", ['7', '8']],
    ["json.get('tags').size()", 2],
    ["JSONGetInteger(json, 'digits')", 12],
    ["JSONGetString(json, 'none')", null],
    ["JSONSet(JSONSet(JSONNew(), 'a', 1.5), 'b', nothing)", { a: 1.5, b: null }],
    ["JSONSet(json, 'id', 0).get('id').asInt() + json.get('id').asInt()", 7],
    ['JSONRemove(makeJSON(\'{"a":1,"b":2,"c":3}\'), makeList(\'a\', \'b\'))', { c: 3 }],
    ["JSONArrayInsert(JSONArrayAdd(json.get('tags'), 1), 0, true)", [true, 'a', 'b', 1]],
    ['JSONArrayAdd(json, 1)', 'ClassCastException'],
    ["makeJSON('{')", 'InvalidDataException'],
    ["AVROToJSON(json, true).has('none')", false],
    ['makeJSON(\'{"a":1,"b":2}\').equals(JSONFrom(\'{"b":2,"a":1}\'))', true],
    ["TO_JSON_NODE(g).get('text').asText()", 'Hello, World'],
  ],
  'lists and whole events': [
    ['makeList(1.5, 2.5).contains(2.5)', true],
    ["makeList('a', 'b').indexOf('b')", 1],
    ['makeList(1, 2).get(1) + 1', 3],
    ['makeList(1).get(1)', 'InvalidDataException'],
    ["textFromFields('$1 has $2, costs $99', g)", 'Hello, World has null, costs $99'],
    ["AnyAttrLike(g, 'World')", true],
    ["AnyAttrLike(g, 'World%')", false],
  ],
};

test.each(Object.entries(TABLES))('%s', async (_, table) => {
  expect(await evaluate(table)).toEqual(table);
});

test('dates follow the zone, on the morning that its clocks go forward', async () => {
  const table: Table = [
    [
      'makeList(DYEARS(time), DMONTHS(time), DDAYS(time), DHOURS(time), DMINS(time), DSECS(time), DMILLIS(time))',
      [2026, 3, 8, 1, 30, 15, 250],
    ],
    ['time.toString()', '2026-03-08T01:30:15.250-05:00'],
    ["time.plusHours(1).toString('HH:mm z')", '03:30 EDT'],
    ['DADD(time, DDAYS(1))', '2026-03-09T05:30:15.250Z'],
    ['DADD(time, DHOURS(24))', '2026-03-09T06:30:15.250Z'],
    ["DSUBTRACT(TO_DATE('2026-03-31'), DMONTHS(1))", '2026-02-28T05:00:00.000Z'],
    ['time.withHourOfDay(9)', '2026-03-08T13:30:15.250Z'],
    ['time.withHourOfDay(2)', 'InvalidDataException'],
    ['time.withDayOfMonth(32)', 'InvalidDataException'],
    ['time.withTimeAtStartOfDay()', '2026-03-08T05:00:00.000Z'],
    ['makeList(time.getDayOfWeek(), time.getDayOfYear(), time.getWeekOfWeekyear())', [7, 67, 10]],
    ['System.currentTimeMillis() = time.getMillis() AND DateTime.now() = time', true],
    ["TO_ZONEDDATETIME('2026-07-01T08:00+02:00[Europe/Paris]')", '2026-07-01T06:00:00.000Z'],
    ['TO_DATE(time.getMillis()).isEqual(time)', true],
    ['DDIFF(time, time.plusMinutes(90)).toString()', 'PT1H30M'],
    ['DDIFF(time.plusMinutes(90), time).getStandardMinutes()', 90],
    ['DBETWEEN(time, time, time.plusDays(1))', false],
    ['DAFTER(time.plus(1), time) AND DBEFORE(time.minus(DSECS(1)), time)', true],
    ["TO_DATEF(20260701, 'yyyyMMdd')", '2026-07-01T04:00:00.000Z'],
    ["TO_DATEF(' ', 'yyyyMMdd')", null],
    ["TO_DATE(time, 'yyyy') = time", true],
    ["TO_DATE('01/02/2026')", 'InvalidDataException'],
    ["TO_DATE('2026', SLEFT('yyyyMM', 4))", '2026-01-01T05:00:00.000Z'],
  ];
  expect(await evaluate(table, { compile: { timezone: 'America/New_York' } })).toEqual(table);
});

test.each([
  ["MATCH(text, '(a')", 'bad-argument', 'not closed'],
  ["MATCH(text, '(a)', 2)", 'bad-argument', 'no group 2'],
  ["text.replaceAll('a', '$')", 'bad-argument', 'names no group'],
  ["TO_DATEF(text, 'yyyy-MM-ddTHH')", 'bad-argument', 'T means nothing'],
  ["maskGeneric(text, 'ANONYMIZE_PARTLY')", 'bad-argument', 'neither'],
  ["String.format('%s %s', text)", 'bad-argument', 'value number 2'],
  ["json.at('id')", 'bad-argument', 'must start with /'],
  ['java.util.UUID.randomUUID()', 'unsupported', 'same answer'],
  ['IP_CITY(text)', 'unsupported', 'geolocation'],
  ['com.acme.Tools.tidy(text)', 'java-call', "IMPORT './"],
  ['text.size()', 'unknown-method', 'String has no method size'],
  ['eventList(g)', 'bad-arguments', 'WActionStore'],
  ["MATCH(text, '\\\\\\\\d+')", 'regex-backslashes', 'Four backslashes'],
  ["text LIKE '%[ERROR]%'", 'like-regex', 'read as a regex'],
])('check reports %s', (expression, code, words) => {
  const diagnostics = diagnosticsOf(expression);
  expect(diagnostics.map((each) => each.code)).toEqual([code]);
  expect(`${diagnostics[0]?.message} ${diagnostics[0]?.hint}`).toContain(words);
});

test('every declaration names an export', async () => {
  const names = FUNCTIONS.flatMap(({ implementation, preparer }) =>
    [implementation, preparer ?? []].flat(),
  );
  for (const { module, name } of names) {
    expect(
      (await import(join(ROOT, 'runtime', `${module}.ts`)))[name],
      `${module} ${name}`,
    ).toBeTypeOf('function');
  }
});
