import { once } from 'node:events';
import { request } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { runTql, at as time } from '../../support/tql.ts';
import { change, ddl, openWriter, table } from './changes.ts';
import { registered } from './registered.ts';
import type { World } from './world.ts';

export function registryTests(world: () => World) {
  const { ask, formatter, mapped, decode, decodeTopic } = registered(world);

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
