import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { longBytes, writeContainer } from '../../runtime/formats/avro/container.ts';
import { encodeValue } from '../../runtime/formats/avro/encode.ts';
import { decodeMessage, frame } from '../../runtime/formats/avro/framing.ts';
import { createAvroParser } from '../../runtime/formats/avro/parser.ts';
import { parseSchema } from '../../runtime/formats/avro/schema.ts';
import { decode } from '../../runtime/values/decoder.ts';
import { encode } from '../../runtime/values/encoder.ts';
import { raise } from '../../runtime/values/errors.ts';
import { HAS_SHARED, SHARED } from '../support/paths.ts';
import { at, runTql } from '../support/tql.ts';

function source(folder: string, wildcard: string, properties = '') {
  return `CREATE SOURCE S USING FileReader (directory: '${folder}', wildcard: '${wildcard}') PARSE USING AvroParser (${properties}) OUTPUT TO Raw;`;
}

/** Feeds a parser in pieces of this size, from its stored state each time. */
async function parseInPieces(bytes: Buffer, size: number) {
  const parser = createAvroParser({
    properties: {},
    environment: {},
    type: { kind: 'JsonNodeEvent' },
  } as never);
  const found: unknown[] = [];
  const sink = {
    event: ({ data }) => found.push(data.value),
    reject: ({ message }) => found.push(message),
  };
  const info = { metadata: new Map(), isFile: true };
  let document = parser.open(info);
  for (let offset = 0; offset < bytes.length; offset += size) {
    await document.write(bytes.subarray(offset, offset + size), sink);
    document = parser.open(info, decode(encode(document.save())));
  }
  await document.end(sink);
  return found;
}

describe.skipIf(!HAS_SHARED)('public samples', () => {
  const weather = join(SHARED, 'data/avro');
  test.each(['weather', 'weather-deflate', 'weather-snappy', 'weather-zstd', 'weather-sorted'])(
    "Apache's %s.avro",
    async (name) => {
      const expected = readFileSync(join(weather, 'weather.json'), 'utf8').trim().split('\n');
      const found = (await runTql(source(weather, `${name}.avro`)))
        .rows('Raw')
        .map(({ data }) => JSON.stringify(data));
      expect(name.endsWith('sorted') ? found.sort() : found).toEqual(
        name.endsWith('sorted') ? expected.sort() : expected,
      );
    },
  );

  test("Flink's Debezium messages", async () => {
    const folder = join(SHARED, 'data/flink-debezium-avro');
    const { rows } = await runTql(
      source(folder, '*.avro', `schemaFileName: '${folder}/debezium-test-schema.json'`),
    );
    const person = (name: string) => ({
      id: 1,
      name,
      description: 'test debezium avro data',
      weight: Math.fround(21.8),
    });
    expect(
      Object.fromEntries(
        rows('Raw').map(({ data: { op, before, after } }) => [op, [before, after]]),
      ),
    ).toEqual({
      c: [null, person('lisi')],
      u: [person('lisi'), person('zhangsan')],
      d: [person('zhangsan'), null],
    });
  });
});

describe('containers', () => {
  const block = (...values: number[]) => writeContainer('"long"', 'deflate', values.map(longBytes));
  const whole = block(1, 2);
  const headerLength = block().length;
  const threeBlocks = () =>
    Buffer.concat([whole, whole.subarray(headerLength), whole.subarray(headerLength)]);

  test.each([1, 7, 1000])('a corrupt block costs only itself, in pieces of %i', async (size) => {
    const bytes = threeBlocks();
    bytes[whole.length + 2] = 0xff;
    expect(await parseInPieces(bytes, size)).toEqual([
      1,
      2,
      expect.stringContaining('not deflate'),
      1,
      2,
    ]);
  });

  test('a value that cannot be held costs only itself, and not its block', async () => {
    const days = [1, 2 ** 31 - 1, 2].map(longBytes);
    const bytes = writeContainer('{"type": "int", "logicalType": "date"}', 'deflate', days);
    expect(await parseInPieces(bytes, 9)).toEqual([
      '1970-01-02',
      expect.stringContaining('outside the range'),
      '1970-01-03',
    ]);
  });

  test('a block that counts too few values is reported', async () => {
    const bytes = threeBlocks();
    bytes.set(longBytes(1), whole.length);
    expect(await parseInPieces(bytes, 9)).toEqual([
      1,
      2,
      'An Avro block has bytes after its last value',
      1,
      2,
    ]);
  });

  test('a file that is cut short, or is not Avro, is reported', async () => {
    expect(await parseInPieces(threeBlocks().subarray(0, -3), 9)).toEqual([
      1,
      2,
      1,
      2,
      'The Avro file is cut short',
    ]);
    expect(await parseInPieces(Buffer.from('a,b\n'), 9)).toEqual([
      expect.stringContaining('not an Avro container'),
    ]);
  });

  test('what FileWriter writes reads back as the same type, and the schema goes to its file', async () => {
    const type =
      'CREATE TYPE T (n Long, price BigDecimal, seen DateTime, ratio Float, tags String[], raw byte[]);';
    const event = `{"n":9007199254740993,"price":1.10,"seen":"${at(1)}","ratio":0.1,"tags":["a"],"raw":"AP8="}`;
    const { folder } = await runTql(
      `${type} CREATE STREAM S OF T;
       CREATE TARGET Out USING FileWriter (directory: 'out', filename: 't.avro') FORMAT USING AvroFormatter (schemaFileName: 't.avsc') INPUT FROM S;`,
      { feed: [`{"at":"${at(0)}","stream":"S","event":${event}}`], lanes: 2, faults: 1 },
    );
    expect(readdirSync(join(folder, 'out'))).toHaveLength(1);
    const { lines } = await runTql(
      type + source('out', '*', "eventType: 'T', schemaFileName: 't.avsc'"),
      { folder },
    );
    expect(lines('Raw')).toEqual([event]);
  });
});

describe('framing', () => {
  const schema = parseSchema('"string"');
  const text = (value: string) => Buffer.concat([longBytes(value.length), Buffer.from(value)]);
  const registry = {
    schema: (id: number) => (id === 100_001 ? schema : raise('InvalidDataException', 'unknown')),
  };
  const values = async (bytes: Buffer, decoding: object) =>
    (await decodeMessage(bytes, decoding as never)).map(({ value }) => value);

  test("is found from the bytes, also where Confluent's could be taken for Striim's", async () => {
    const lookalike = 'x'.repeat((100_001 >> 8) + 4 - 5 - 2);
    expect(await values(frame('Confluent', 100_001, text(lookalike)), { registry })).toEqual([
      lookalike,
    ]);
    const packed = (id?: number) =>
      Buffer.concat(['a', 'b'].map((each) => frame('Striim', id, text(each))));
    expect(await values(packed(100_001), { registry })).toEqual(['a', 'b']);
    expect(await values(packed(), { reader: schema })).toEqual(['a', 'b']);
    expect(await values(text('bare'), { reader: schema })).toEqual(['bare']);
    await expect(values(packed(100_001), { registry, framing: 'None' })).rejects.toThrow('framing');
  });
});

test.each([undefined, 2])("an AvroEvent's fields act as Java's, with %s lanes", async (lanes) => {
  const text = ['null', 'string'];
  const schema = JSON.stringify({
    type: 'record',
    name: 'Visit',
    fields: [
      { name: 'name', type: 'string' },
      { name: 'note', type: text },
      { name: 'tags', type: { type: 'array', items: 'string' } },
    ],
  });
  const visit = new Map(Object.entries({ name: 'A "b"', note: null, tags: ['x'] }));
  const { rows } = await runTql(
    `${source('.', 'a.avro')}
     CREATE CQ Key INSERT INTO Keyed SELECT 1 AS k, data FROM Raw;
     CREATE CQ Q INSERT INTO T SELECT data.get('name').toString() AS name, 'is ' + data.get('name') AS joined,
       data.get('note') IS NULL AS isNull, t.toString() AS tag, data.get('name').textValue() AS text,
       AVROToJSON(data).get('name').toString() AS json
     FROM Keyed [JUMPING 1 ROWS PARTITION BY k] v, ITERATOR(v.data.get('tags')) t;`,
    {
      lanes,
      files: {
        'a.avro': writeContainer(schema, 'null', [encodeValue(parseSchema(schema), visit)]),
      },
    },
  );
  expect(rows('T')).toEqual([
    {
      name: 'A "b"',
      joined: 'is A "b"',
      isNull: true,
      tag: 'x',
      text: 'A "b"',
      json: '"A \\"b\\""',
    },
  ]);
});

test('containers that were joined are each read with their own schema', async () => {
  const containerOf = (schema: string, value) =>
    writeContainer(schema, 'deflate', [encodeValue(parseSchema(schema), value)]);
  const joined = Buffer.concat([containerOf('"long"', 7), containerOf('"string"', 'x')]);
  for (const size of [1, joined.length])
    expect(await parseInPieces(joined, size)).toEqual([7, 'x']);
});

test('a bare message that could as well have a header is not guessed at', async () => {
  const reader = parseSchema(
    '{"type":"record","name":"R","fields":[{"name":"id","type":"long"},{"name":"n","type":"long"}]}',
  );
  const bytes = encodeValue(
    reader,
    new Map([
      ['id', 0],
      ['n', 2 ** 50],
    ]),
  );
  const withText = parseSchema(
    '{"type":"record","name":"R","fields":[{"name":"id","type":"long"},{"name":"s","type":"string"}]}',
  );
  const ambiguous = encodeValue(
    withText,
    new Map([
      ['id', 0],
      ['s', 'abcd\x02e'],
    ]),
  );
  const decoded = (message: Buffer, schema, framing?) =>
    decodeMessage(message, { reader: schema, framing, registry: undefined });
  expect((await decoded(bytes, reader))[0].value.get('n')).toBe(2 ** 50);
  await expect(decoded(ambiguous, withText)).rejects.toThrow(/Set framing/);
  expect((await decoded(ambiguous, withText, 'None'))[0].value.get('s')).toBe('abcd\x02e');
});

test("Striim's framing is believed, although the bytes would fit Confluent's too", async () => {
  const reader = parseSchema('["null", "long"]');
  const message = frame('Striim', undefined, encodeValue(reader, 0));
  const found = await decodeMessage(message, { reader, framing: undefined, registry: undefined });
  expect(found.map(({ value }) => value)).toEqual([0]);
});
