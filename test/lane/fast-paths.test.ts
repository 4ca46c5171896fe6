// Each fast path gives what the plain way gives.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventsOf, PayloadWriter } from '../../runtime/lane/payload.ts';
import { batchFinisher } from '../../runtime/operators/batch-rules.ts';
import { isoText } from '../../runtime/values/calendar.ts';
import { JsonLines } from '../../runtime/values/json-lines.ts';
import { dynamicJson, jsonWriter } from '../../runtime/values/json-writer.ts';
import { scalar } from '../../runtime/values/types.ts';

const holds = (property) => fc.assert(property, { seed: 1, numRuns: 300 });
const anyText = fc.string({ unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)) });

test('times are written as Date writes them', () => {
  const start = fc.integer({ min: -8e15, max: 8e15 });
  holds(
    fc.property(start, fc.array(fc.integer({ min: -70_000, max: 70_000 })), (from, steps) => {
      for (const step of steps)
        expect(isoText(from + step)).toBe(new Date(from + step).toISOString());
    }),
  );
});

test('text is written as JSON.stringify writes it', () => {
  const characters = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code));
  expect(characters.filter((text) => dynamicJson(text) !== JSON.stringify(text))).toEqual([]);
});

test('lines written as bytes are those written as text', () => {
  const near = fc.integer({ min: -70_000, max: 70_000 });
  const values = {
    Long: fc.oneof(near, fc.integer(), fc.maxSafeInteger(), fc.bigInt()),
    Double: fc.oneof(
      fc.double(),
      fc.constantFrom(-0, 1e-4, 1e-5, 0.1 + 0.2, 2 ** 31 - 1.0001, 2 ** 31 - 1, 999.99999),
      fc.tuple(fc.maxSafeInteger(), fc.nat(16)).map(([digits, power]) => digits / 10 ** power),
      fc.tuple(fc.integer(), fc.nat(6)).map(([digits, power]) => digits / 10 ** power),
    ),
    Float: fc.float(),
    DateTime: fc.oneof(
      near,
      near.map((step) => 8e15 + step),
    ),
    String: fc.oneof(anyText, fc.string({ maxLength: 300, size: 'max' }), fc.constant('plain')),
    Boolean: fc.boolean(),
  };
  const fields = Object.keys(values).map((kind) => ({ name: `é"${kind}`, type: scalar(kind) }));
  const type = { kind: 'Record', name: 'All', fields };
  const rows = fc.option(fc.tuple(...Object.values(values).map((each) => fc.option(each))));
  const lines = new JsonLines();
  const [add, asText] = [lines.writerOf(type, '<', '>\n'), jsonWriter(type)];
  const agrees = (given) => {
    given.forEach(add);
    expect(String(lines.take())).toBe(given.map((row) => `<${asText(row)}>\n`).join(''));
  };
  holds(fc.property(fc.array(rows, { maxLength: 20 }), agrees));
  agrees(fc.sample(rows, { seed: 1, numRuns: 2000 }));

  expect(() => add([1, 1, 1, 9e15, '', true])).toThrow(RangeError);
  expect(lines.take()).toHaveLength(0);
});

test('ORDER BY with LIMIT gives the start of the whole order, ties included', () => {
  const rules = { distinct: false, descending: [true], selectivity: null, sampleMax: null };
  const ranks = fc.array(fc.option(fc.nat(9)), { maxLength: 60, size: 'max' });
  holds(
    fc.property(ranks, fc.nat(5), fc.nat(3), (values, limit, offset) => {
      const rows = () => values.map((value, index) => [index, value]);
      const all = batchFinisher({ ...rules, limit: null, offset: 0 })(rows());
      expect(batchFinisher({ ...rules, limit, offset })(rows())).toEqual(
        all.slice(offset, offset + limit),
      );
    }),
  );
});

test('a payload gives back the events that were put in it', () => {
  const field = fc.oneof(
    fc.constantFrom(0, -0, 1, -(2 ** 31), 2 ** 31, null, true, 'a key that comes again', ''),
    fc.double(),
    fc.maxSafeInteger(),
    fc.bigInt(),
    anyText,
    fc.array(fc.nat()),
  );
  const event = fc.record(
    {
      time: fc.nat(1),
      rank: fc.integer({ min: -1, max: 0 }),
      origin: fc.constantFrom('', 'A/0'),
      ordinal: fc.oneof(fc.nat(3), fc.integer({ min: -5, max: 2 ** 40 })),
      path: fc.constantFrom('', '10', '11'),
      port: fc.constantFrom('left', 'right'),
      value: fc.oneof(fc.array(field, { maxLength: 3 }), field),
    },
    { noNullPrototype: true },
  );
  holds(
    fc.property(fc.array(event, { maxLength: 30 }), (events) => {
      const writer = new PayloadWriter();
      for (const each of events) writer.add(each, each.path, each.port, each.value);
      expect(writer.payloads().flatMap(eventsOf)).toEqual(events);
    }),
  );
});

test('a payload with more texts than it can number gives them all back', () => {
  const rows = Array.from({ length: 60_000 }, (_, index) => [`text ${index % 20_000}`]);
  const writer = new PayloadWriter();
  for (const [ordinal, row] of rows.entries())
    writer.add({ time: 0, rank: 0, origin: '', ordinal }, '', '', row);
  const texts = writer.payloads().flatMap((payload) => eventsOf(payload).map(({ value }) => value));
  expect(texts.join()).toBe(rows.join());
});
