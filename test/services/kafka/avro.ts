import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Decimal } from '../../../runtime/values/decimal.ts';
import { Real, SqlTime } from '../../../runtime/values/dynamic.ts';
import { scratchFolder } from '../../support/paths.ts';
import { runTql, at as time } from '../../support/tql.ts';
import { change, openWriter, table } from './changes.ts';
import { registered } from './registered.ts';
import type { World } from './world.ts';

export function avroTests(world: () => World) {
  const { ask, formatter, decodeTopic } = registered(world);

  test.each(['null', 'deflate', 'snappy', 'zstandard', 'bzip2', 'xz'])(
    'reads a container that Java writes with %s',
    async (codec) => {
      const folder = scratchFolder();
      await world().java.ask('writeFile', join(folder, 'in.avro'), codec, '1500');
      const { lines } = await runTql(
        `CREATE TYPE Reading (id Long, text String);
       CREATE SOURCE S USING FileReader (directory: '.', wildcard: '*.avro') PARSE USING AvroParser (eventType: 'Reading') OUTPUT TO Readings;`,
        { folder, lanes: 1, faults: 1 },
      );
      expect(lines('Readings')).toEqual(
        [...Array(1500).keys()].map(
          (n) => `{"id":${2n ** 63n - 1n - BigInt(n)},"text":"row ${n}"}`,
        ),
      );
    },
  );

  test("Java reads the containers that it writes, also where a table's columns change", async () => {
    const write = async (declaration: string, more: string, events: object[]) => {
      const { folder } = await runTql(
        `${declaration} CREATE TARGET Out USING FileWriter (directory: 'out', filename: 'rows.avro') FORMAT USING AvroFormatter (${more}) INPUT FROM S;`,
        { feed: events.map((event) => ({ at: time(0), stream: 'S', event })) },
      );
      return world().java.ask('readFile', join(folder, 'out', readdirSync(join(folder, 'out'))[0]));
    };
    expect(
      await write(
        'CREATE STREAM S (n Long, seen DateTime, tags String[], raw byte[]);',
        "codec: 'deflate'",
        [{ n: 5, seen: time(1), tags: ['a', null], raw: 'AP8=' }],
      ),
    ).toEqual([
      {
        n: '5',
        seen: '2026-03-01T08:00:01Z',
        tags: ['a', null],
        raw: '00ff',
        __striimmetadata: { position: null },
      },
    ]);
    const events = [{ data: { a: 1 } }, { data: { a: 2, b: 'x' } }];
    expect(
      (await write('CREATE STREAM S OF WAEvent;', "formatAs: 'native'", events)).map(
        ({ data }) => data,
      ),
    ).toEqual([{ a: '1' }, { a: '2', b: 'x' }]);
  });

  test("Java decodes each of formatAs's shapes, with every digit", async () => {
    const layout = table({
      id: 'bigint key',
      'unit price': 'numeric(38,10)',
      '1st': 'date not null',
      seen: 'timestamp with time zone',
      opens: 'time(6)',
      ratio: 'real',
      flags: 'bit(12)',
    });
    const row = [
      -(2n ** 63n),
      Decimal.parse('-1234567890123456789012345678.0123456789'),
      new SqlTime('date', '1969-12-31'),
      new SqlTime('timestamptz', '1969-12-31 23:59:59.123456+05:30'),
      new SqlTime('time', '08:00:00.000001'),
      new Real(0.5, true),
      '100000000001',
    ];
    const typed = {
      id: '-9223372036854775808',
      unit_price: '-1234567890123456789012345678.0123456789',
      _1st: '1969-12-31',
      seen: '1969-12-31T18:29:59.123456Z',
      opens: '08:00:00.000001',
      ratio: '0.5',
      flags: '0801',
    };
    const events = [
      change('UPDATE', 'shop.my-items', layout, row, [7]),
      change('COMMIT', null, null, []),
    ];
    const written = async (formatAs: string) => {
      const deliver = await openWriter(
        `${world().at}, Topic: 'shape-${formatAs}'`,
        formatter(
          `formatAs: '${formatAs}', avroRecordNamespace: '${formatAs === 'native' ? 'other' : ''}'`,
        ),
      );
      expect(await deliver(events)).toEqual([]);
      return (await decodeTopic(`shape-${formatAs}`, 4)).map(({ value }) => value);
    };
    const [tableRow, commit] = await written('table');
    expect(tableRow).toEqual({ ...typed, __striimmetadata: { position: null } });
    expect(commit.metadata).toEqual({ OperationName: 'COMMIT' });
    expect((await written('native'))[0]).toMatchObject({
      data: typed,
      before: { id: '7', unit_price: null },
      metadata: { TableName: 'shop.my-items', OperationName: 'UPDATE' },
      datapresenceinfo: { id: 'true', _1st: 'true' },
      beforepresenceinfo: { id: 'true', _1st: 'false' },
    });
    expect((await written('default'))[0]).toMatchObject({
      data: { 'unit price': typed.unit_price, '1st': '1969-12-31' },
      before: { id: '7' },
    });
    expect(await ask('/subjects')).toEqual(
      expect.arrayContaining(['shop.my_items', 'other.my_items', 'DDLRecord']),
    );

    const { lines } = await runTql(
      `CREATE SOURCE S USING KafkaReader (${world().at}, Topic: 'shape-table') PARSE USING AvroParser (schemaRegistryURL: '${world().registry.url}') OUTPUT TO Raw;`,
    );
    expect(lines('Raw')[0]).toContain(
      `"id":${typed.id},"unit_price":${typed.unit_price},"_1st":"1969-12-31","seen":"1969-12-31 18:29:59.123456+00"`,
    );
  });
}
