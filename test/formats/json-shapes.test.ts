// Lines of a shape that has been met before take a fast path, which gives what the exact reader does.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Shapes } from '../../runtime/formats/json/shape.ts';
import { messageOf } from '../../runtime/values/errors.ts';
import { readJson } from '../../runtime/values/json-reader.ts';
import { parserOf } from './support.ts';

const LINES_TO_LEARN = 64;
const VALUES = [
  ...['0', '-0', '7', '-7', '07', '1.', '1.0', '2.50', '1e2', '1E400', '-0.0', '3000000000'],
  ...['999999999999999', '9007199254740993', '0.99999999999999999999', 'true', 'false', 'null'],
  ...['""', '"7"', '" "', '"é😀"', '"a\\n\\"\\u00e9"', '"\\x"', '"\t"', '"2026-03-01T00:00:00Z"'],
  ...['[]', '[1.0, "a\\\\",null]', '[1,]', '[[1]]', '{}', '{"b":1}', 'nul', '"open'],
];
const value = fc.constantFrom(...VALUES);
const lineOf = (a: string, b: string, c: string, blank = '') =>
  `{${blank}"a"${blank}:${blank}${a},"n.*":{"b":${b}${blank}},${blank}"C":${c}}`;
const SAMPLE = lineOf('1', '2', '[3]');

function outcome(work: () => unknown) {
  try {
    return work();
  } catch (error) {
    return messageOf(error);
  }
}

function knowing(line: string) {
  const shapes = new Shapes();
  for (let count = 0; count < LINES_TO_LEARN; count++) shapes.read(line);
  expect(shapes.find(line)).toBeDefined();
  return shapes;
}

test('a line is read, or refused, as the exact reader does it', () => {
  const line = fc.tuple(value, value, value, fc.constantFrom('', ' \t', '\r\n', 'x'));
  const shapes = knowing(SAMPLE);
  const property = fc.property(line, (parts) => {
    const text = lineOf(...parts);
    expect(outcome(() => shapes.read(text))).toStrictEqual(outcome(() => readJson(text)));
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test.each(['String', 'Integer', 'Long', 'Double', 'Float', 'BigDecimal', 'Boolean', 'DateTime'])(
  'a field of type %s is filled as the exact reader does it',
  async (kind) => {
    const types = `CREATE TYPE T (a ${kind}, c ${kind}, absent String);`;
    const fast = await parserOf("JSONParser (eventType: 'T')", types);
    const exact = await parserOf("JSONParser (eventType: 'T', fieldName: 'in')", types);
    fast.read(`${SAMPLE}\n`.repeat(LINES_TO_LEARN));
    const result = ({ events, rejects }) => [events, rejects.length];
    for (const each of VALUES)
      for (const text of [lineOf(each, '1', 'null'), lineOf('null', '1', each)])
        expect(result(fast.read(text)), text).toEqual(result(exact.read(`{"in":${text}}`)));
  },
);

test('the widest shape fails at once on a line that goes wrong at its end', () => {
  const members = Array.from({ length: 100 }, (_, index) => `"m${index}":["x","y"]`);
  const line = `{${members.join()}}`;
  const shapes = knowing(line);
  expect(shapes.find(line.replaceAll('x', '€'))).toBeDefined();
  expect(shapes.find(line.replace(/}$/, ',}'))).toBeUndefined();
  expect(shapes.find(line.replaceAll('["x","y"]', '"x"').replace(/}$/, ',}'))).toBeUndefined();
});
