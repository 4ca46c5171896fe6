// The expected values are those of Java 17 and Joda-Time 2.12.
import { expect, test } from 'vitest';
import { evaluate, type Table } from './evaluate.ts';

const quotient = (left: string, right: string) =>
  `TO_STRING(TO_DECIMAL('${left}') / TO_DECIMAL('${right}'))`;
const between = (unit: string, from: string, to: string) =>
  `${unit}.${unit.toLowerCase()}Between(TO_DATE('${from}'), TO_DATE('${to}')).get${unit}()`;

const TABLE: Table = [
  [quotient('5', '3'), '1.666666666666666666666666666666667'],
  [quotient('1', '30'), '0.03333333333333333333333333333333333'],
  [
    quotient('1234567890123456789012345678901234567.01', '8'),
    '154320986265432098626543209862654320.87625',
  ],
  [quotient('1.00', '0.5'), '2.0'],
  ["String.format('%g %.3g %G', 0.5, 1234.5, 0.00001)", '0.500000 1.23e+03 1.00000E-05'],
  ["String.format('%d %<#x %<#o %c', 255, 65)", '255 0xff 0377 A'],
  ["String.format('%.8f', TO_FLOAT(2.675))", '2.67499995'],
  ["String.format('%+f %(f %.1f', 1.0 / 0.0, -1.0 / 0.0, -2.5 * 0.0)", '+Infinity (Infinity) -0.0'],
  ["'\u2003a\u00a0 '.strip()", 'a\u00a0'],
  ["'\u00a0'.isBlank()", false],
  ["'\u{1f600}a'.replaceAll('(?m)$', '!')", '\u{1f600}a!'],
  ["'\u{1f600}a'.replaceAll('(?m)^', '!')", '!\u{1f600}a'],
  ["TO_DATE('2026-03-08t06:30:15z')", '2026-03-08T06:30:15.000Z'],
  [between('Months', '2026-01-31', '2026-02-28'), 1],
  [between('Months', '2026-03-15', '2026-01-16'), -1],
  [between('Years', '2000-06-02', '2026-06-01'), 25],
  [between('Weeks', '2026-01-01', '2026-01-14'), 1],
];

test('quotients, formats, white space, line ends and calendar distances', async () => {
  expect(await evaluate(TABLE)).toEqual(TABLE);
});
