import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Decimal } from '../../../runtime/values/decimal.ts';
import { Real, SqlTime } from '../../../runtime/values/dynamic.ts';
import { scratchFolder } from '../../support/paths.ts';
import { runTql, at as time } from '../../support/tql.ts';
import { change, ddl, openWriter, table } from './changes.ts';
import type { World } from './world.ts';

export function avroTests(world: () => World) {
  const ask = async (path: string, body?: object) => {
    const headers = { 'content-type': 'application/vnd.schemaregistry.v1+json' };
    const options = body && { method: 'POST', headers, body: JSON.stringify(body) };
    return (await fetch(world().registry.url + path, options)).json();
  };
  const formatter = (more: string) =>
    `AvroFormatter (schemaRegistryURL: '${world().registry.url}', ${more})`;
  const mapped = (more = '') =>
    `${world().at}, Topics: '%,%', Serializer: 'ConfluentSerializer' ${more}`;

  /** As Java's Avro reads it. `idAt` is 1 for Confluent's framing, and 4 for Striim's. */
  const decode = async (bytes: Buffer, idAt = 1) => {
    expect(idAt === 1 ? bytes[0] : bytes.readUInt32BE(0) - (bytes.length - 4)).toBe(0);
    const id = bytes.readUInt32BE(idAt);
    const { schema } = await ask(`/schemas/ids/${id}`);
    return {
      id,
      value: await world().java.ask('decode', schema, bytes.subarray(idAt + 4).toString('base64')),
    };
  };
  const decodeTopic = async (topic: string, idAt = 1) => {
    const decoded = [];
    for (const { value } of await world().consume(topic)) decoded.push(await decode(value, idAt));
    return decoded;
  };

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

  test('an added, a dropped and a widened column are registered, and an incompatible change halts and loses nothing', async () => {
    const name = 'hr.staff';
    const layouts = [
      table({ id: 'integer key', age: 'integer', fax: 'text' }),
      table({ id: 'integer key', age: 'integer', fax: 'text', city: 'varchar(20)' }),
      table({ id: 'integer key', age: 'integer', city: 'varchar(20)' }),
      table({ id: 'integer key', age: 'bigint', city: 'varchar(20)' }),
      table({ id: 'integer key', age: 'bigint', city: 'varchar(20)', badge: 'integer not null' }),
    ];
    const rows = [
      [0, 30, 'f'],
      [1, 31, 'f', 'Oslo'],
      [2, 32, 'Rome'],
      [3, 2 ** 40, 'Bern'],
      [4, 34, 'Graz', 9],
    ];
    const events = layouts.flatMap((layout, index) => [
      ...(index > 0 ? [ddl(name, layout, `ALTER TABLE staff -- ${index}`)] : []),
      change('INSERT', name, layout, rows[index]),
    ]);
    const open = (compatibility: string, epoch = 'first') =>
      openWriter(
        mapped(", MessageKey: 'PrimaryKey'"),
        formatter(`formatAs: 'table', SchemaRegistryCompatibility: '${compatibility}'`),
        epoch,
      );

    for (const _ of ['at first', 'after a restart'])
      await expect((await open('Backward'))(events)).rejects.toMatchObject({
        name: 'HaltError',
        message: expect.stringMatching(/incompatible schema for hr.staff-value/),
      });
    expect(await ask(`/subjects/${name}-value/versions`)).toEqual([1, 2, 3, 4]);
    expect(await decodeTopic(name)).toHaveLength(7);

    await (await open('None'))(events);
    const written = await decodeTopic(name);
    const inserts = written.filter(({ value }) => !value.ddl_sql);
    expect(inserts.map(({ value }) => Object.values(value))).toEqual(
      rows.map((row) => row.map(String)),
    );
    expect(new Set(inserts.map(({ id }) => id)).size).toBe(5);
    expect(written[1].value).toMatchObject({
      ddl_operation: 'ALTER',
      ddl_sql: 'ALTER TABLE staff -- 1',
      metadata: { table: name, dmlSchemaId: String(inserts[1].id) },
      tableColumns: {
        id: { ordinal: '1', isPrimaryKey: 'true' },
        city: { type: 'VARCHAR', length: '20', nullable: 'true' },
      },
    });
    const [first, second] = await world().consume(name);
    expect([(await decode(first.key)).value, (await decode(second.key)).value]).toEqual([
      { id: '0' },
      { id: null },
    ]);

    // Old events, sent by a writer that knows nothing of the past, get the schemas of their own times.
    await (await open('Full Transitive', 'second'))([events[2], events[0]]);
    expect((await decodeTopic(name)).slice(-2).map(({ id }) => id)).toEqual([
      inserts[1].id,
      inserts[0].id,
    ]);
  });

  test('Manual writes what came before a DDL event and halts, and then uses the schema that a person registers', async () => {
    const name = 'hr.desks';
    const [before, after] = [
      table({ id: 'integer key' }),
      table({ id: 'integer key', 'floor no': 'smallint' }),
    ];
    const events = [
      change('INSERT', name, before, [1]),
      ddl(name, after, 'ALTER TABLE desks ADD "floor no" smallint'),
      change('INSERT', name, after, [2, 3]),
    ];
    const deliver = async (more = '') =>
      (
        await openWriter(
          mapped(`, SchemaEvolution: 'Manual' ${more}`),
          formatter("formatAs: 'table'"),
          'life',
        )
      )(events);

    const { message } = await deliver().catch((error) => error);
    expect(message).toContain('ALTER TABLE desks ADD "floor no" smallint');
    expect((await decodeTopic(name)).map(({ value }) => value)).toEqual([{ id: '1' }]);
    const skip = `, ${/skipDDL: '\w+'/.exec(message)?.[0]}`;
    await expect(deliver(skip)).rejects.toThrow('No schema under hr.desks-value fits');

    const fields = [
      { name: 'id', type: 'long' },
      { name: 'level', aliases: ['floor no'], type: ['null', 'string'], default: null },
    ];
    const { id } = await ask(`/subjects/${name}-value/versions`, {
      schema: JSON.stringify({ type: 'record', name: 'Desk', fields }),
    });
    await deliver(skip);
    expect((await decodeTopic(name)).slice(1)).toEqual([{ id, value: { id: '2', level: '3' } }]);
  });

  test('logs in to a registry behind mutual TLS, and waits out its outages', async () => {
    const { at, registry, tls } = world();
    let failures = 0;
    const accepted = [`Basic ${btoa('key:se,cret')}`, 'Bearer token1'];
    const proxy = createServer(
      { key: tls.key, cert: tls.certificate, ca: tls.certificate, requestCert: true },
      (asked, answer) => {
        if (!accepted.includes(asked.headers.authorization)) answer.writeHead(401).end();
        else if (failures-- > 0) answer.writeHead(503).end();
        else {
          const url = registry.url + asked.url.replace('/api/v1/confluent', '');
          asked.pipe(
            request(url, { method: asked.method, headers: asked.headers }, (own) =>
              own.pipe(answer.writeHead(own.statusCode)),
            ),
          );
        }
      },
    ).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    onTestFinished(() => proxy.close().closeAllConnections());
    const access = (login: string) =>
      `schemaRegistryURL: 'https://127.0.0.1:${(proxy.address() as AddressInfo).port}/api/v1/',
       SchemaRegistryConfiguration: '${login},schema.registry.ssl.truststore.location=${tls.certificateFile},ssl.keystore.location=${tls.bothFile}'`;

    failures = 6;
    const written = await runTql(
      `CREATE STREAM S (n Integer);
       CREATE TARGET Out USING KafkaWriter (${at}, Topic: 'outage', KafkaConfig: 'value.serializer=io.confluent.kafka.serializers.KafkaAvroSerializer')
       FORMAT USING AvroFormatter (${access('basic.auth.credentials.source=USER_INFO,basic.auth.user.info=key:se,cret')}) INPUT FROM S;`,
      { feed: [1, 2].map((n) => ({ at: time(0), stream: 'S', event: { n } })) },
    );
    await (await world().producer()).send({
      topic: 'outage',
      messages: [{ value: Buffer.from([0, 0, 1, 0, 0, 2]) }],
    });
    const read = (login: string) =>
      runTql(
        `CREATE SOURCE S USING KafkaReader (${at}, Topic: 'outage') PARSE USING AvroParser (${access(login)}) OUTPUT TO Raw;`,
      );
    failures = 6;
    const { rows } = await read('bearer.auth.token=token1');
    expect(rows('Raw').map(({ data }) => data.n)).toEqual([1, 2]);
    expect([...written.rows('exceptions'), ...rows('exceptions')]).toMatchObject([
      { message: 'The registry has no schema 65536' },
    ]);
    expect(await ask('/subjects')).toContain('outage-value');
    await expect(read('bearer.auth.token=stale')).rejects.toThrow('refused access (HTTP 401)');
  });
}
