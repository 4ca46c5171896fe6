import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadApplication } from '../../../cli/running.ts';
import { openConnector } from '../../../runtime/connectors/open.ts';
import { localEnvironment } from '../../../runtime/hosts/local/environment.ts';
import { ROOT, scratchFolder } from '../../support/paths.ts';
import { tqlc } from '../../support/processes.ts';
import { compileTql, runTql, at as time } from '../../support/tql.ts';
import { change, ddl, openWriter, table } from './changes.ts';
import type { World } from './world.ts';

const range = (count: number) => [...Array(count).keys()];
const SALES = 'CREATE TYPE Sale (id Integer KEY, city String); CREATE STREAM Sales OF Sale;';

function target(properties: string, input = 'Sales') {
  return `CREATE TARGET Out USING KafkaWriter VERSION '2.1.0' (${properties}) FORMAT USING JSONFormatter () INPUT FROM ${input};`;
}

function feedOf(stream: string, events: object[]) {
  return events.map((event, index) => ({ at: time(index), stream, event }));
}

export function writingTests(world: () => World) {
  test("chooses the partitions that Java's producer does", async () => {
    const { at, java } = world();
    const sales = range(400).map((id) => ({
      id,
      city: `${'Zürich😀'.slice(0, id % 7)}${id * 7919}`,
    }));
    await runTql(
      SALES +
        target(
          `${at}, Topic: 'keyed', MessageKey: 'city', MessageHeader: 'sale=id;origin="shop, north"', DataTopicConfig: '{"PartitionCount":7}'`,
        ),
      { feed: feedOf('Sales', sales) },
    );
    await world().createTopic('keyed-by-java', 7);
    const theirs = await java.ask(
      'produce',
      'keyed-by-java',
      'none',
      JSON.stringify(sales.map(({ city }) => [city, ''])),
    );
    const ours = (await world().consume('keyed')).sort(
      (left, right) => left.headers.sale - right.headers.sale,
    );
    expect(ours.map(({ partition }) => partition)).toEqual(theirs);
    expect(new Set(theirs).size).toBe(7);
    expect(ours.map(({ key }) => String(key))).toEqual(sales.map(({ city }) => city));
    expect(ours[5].headers).toEqual({ sale: '5', origin: 'shop, north' });
  });

  test.each(['gzip', 'snappy', 'lz4', 'zstd'])(
    "Java's consumer reads what it compresses with %s",
    async (codec) => {
      const sales = range(600).map((id) => ({ id, city: String(id ** 3).repeat(id % 400) }));
      await runTql(
        SALES +
          target(`${world().at}, Topic: 'to-${codec}', KafkaConfig: 'compression.type=${codec}'`),
        { feed: feedOf('Sales', sales) },
      );
      expect(await world().texts(`to-${codec}`)).toEqual(sales.map((sale) => JSON.stringify(sale)));
    },
  );

  test('writes each event once under faults and restarts, and rejects one that is too large', async () => {
    const sales = range(300).map((id) => ({
      id,
      city: id === 9 ? 'x'.repeat(3000) : `c${id % 11}`,
    }));
    const application = `${SALES}
      CREATE SOURCE Tills USING FileReader (directory: 'in', wildcard: '*') PARSE USING JSONParser (eventType: 'Sale') OUTPUT TO Sales;
      CREATE WINDOW W OVER Sales KEEP 1 ROWS PARTITION BY city;
      CREATE CQ Q INSERT INTO Latest SELECT id, city FROM W;
      ${target(`${world().at}, Topic: 'faulty', PartitionKey: 'city', KafkaConfig: 'max.request.size=2000', DataTopicConfig: '{"PartitionCount":3}'`, 'Latest')}`;
    const [folder, state] = [scratchFolder(), scratchFolder()];
    const struck = new Set<string>();
    const exceptions = [];
    for (const part of range(10)) {
      const files = { [`in/${part}.json`]: JSON.stringify(sales.slice(part * 30, part * 30 + 30)) };
      const { rows, summary } = await runTql(application, {
        folder,
        files,
        state,
        lanes: 3,
        faults: part,
      });
      for (const [kind, count] of Object.entries(summary.faults)) if (count > 0) struck.add(kind);
      exceptions.push(...rows('exceptions'));
    }
    const written = (await world().texts('faulty')).map((text) => JSON.parse(text));
    const byCity = (left, right) => left.city.localeCompare(right.city);
    expect(written.sort(byCity)).toEqual(sales.filter(({ id }) => id !== 9).sort(byCity));
    expect(exceptions).toMatchObject([
      { message: expect.stringContaining('max.request.size is 2000') },
    ]);
    expect(struck.size).toBe(5);
  });

  test('the example keeps a level for each item, as Avro', async () => {
    const { broker, registry, at } = world();
    const example = join(ROOT, 'examples/kafka');
    const linesOf = (file: string) => readFileSync(join(example, file), 'utf8').trim().split('\n');
    await world().createTopic('movements');
    await (await world().producer()).send({
      topic: 'movements',
      messages: linesOf('data/movements.jsonl').map((value) => ({ value })),
    });
    const { status, stderr } = await tqlc([
      'run',
      join(example, 'app.tql'),
      '--var',
      `brokers=${broker.address}`,
      '--var',
      `registry=${registry.url}`,
    ]);
    expect(status, stderr).toBe(0);
    const { rows } = await runTql(
      `CREATE SOURCE S USING KafkaReader (${at}, Topic: 'levels') PARSE USING AvroParser (schemaRegistryURL: '${registry.url}') OUTPUT TO Raw;`,
    );
    expect(
      rows('Raw')
        .map(({ data }) => JSON.stringify(data))
        .sort(),
    ).toEqual(linesOf('expected/Levels.jsonl').sort());
  });

  test('a stale invocation fences the live one, and neither repeats or loses anything', async () => {
    const { spec, programs } = await loadApplication(
      compileTql(SALES + target(`${world().at}, Topic: 'rivals'`)),
    );
    const open = async () => {
      const writer = await openConnector(
        programs[0].writers[0],
        localEnvironment(spec, {} as never),
      );
      onTestFinished(() => writer.close());
      return (sequence: number, lane = 'a') =>
        writer.deliver([[sequence, lane]], { lane, epoch: 'e', sequence } as never);
    };
    const [live, stale] = [await open(), await open()];
    await live(1);
    await stale(1);
    await live(2);
    await stale(2);
    await Promise.all([live(3), stale(3)]);
    // Enough checkpoints of another lane to push this one's out of the first window.
    for (const sequence of range(3)) await live(sequence, 'b');
    const filler = range(600).map(() => ({ key: 'other', value: '{}' }));
    await (await world().producer()).send({ topic: 'app_Out_CHECKPOINT', messages: filler });
    await (await open())(2);
    await (await open())(4);
    const written = (await world().texts('rivals')).map((text) => JSON.parse(text));
    expect(written.filter(({ city }) => city === 'a').map(({ id }) => id)).toEqual([1, 2, 3, 4]);
  });

  test('maps tables to topics, and keys rows by their primary keys', async () => {
    const layout = table({ id: 'integer key', name: 'text' });
    const deliver = await openWriter(
      `${world().at}, Topics: 'shop.orders,orders; SHOP.%,shop_%; !shop.log', MessageKey: 'PrimaryKey', E1P: false`,
      'JSONFormatter ()',
    );
    const rejected = await deliver([
      change('INSERT', 'shop.orders', layout, [1, 'a']),
      change('INSERT', 'shop.log', layout, [2, 'b']),
      change('INSERT', 'other.items', layout, [3, 'c']),
      change('DELETE', 'shop.line items', layout, [4, undefined]),
      change('INSERT', null, layout, [5, 'e']),
      ddl('shop.orders', layout, 'ALTER TABLE orders OWNER TO clerk'),
    ]);
    const keys = async (topic: string) =>
      (await world().consume(topic)).map(({ key }) => String(key));
    expect(await keys('orders')).toEqual(['{"id":1}', '{"id":null}']);
    expect(await keys('shop_line_items')).toEqual(['{"id":4}']);
    expect(await (await world().admin()).listTopics()).not.toContain('shop_log');
    expect(rejected).toEqual([
      'The event has no @metadata(TableName), which is to choose its topic',
    ]);
    const strict = await openWriter(
      `${world().at}, Topic: 'absent', AutoCreateTopic: false`,
      'JSONFormatter ()',
    );
    await expect(strict([change('INSERT', 't', layout, [1, 'a'])])).rejects.toThrow(
      'There is no Kafka topic absent',
    );
  });

  test.each([
    ['json', 'JSONFormatter ()', 'JSONParser ()'],
    ['avro', 'AvroFormatter (REGISTRY)', 'AvroParser (REGISTRY)'],
  ])(
    'a changelog written as %s upserts reads back as the same table',
    async (name, formatter, parser) => {
      const { at, registry } = world();
      const withRegistry = (text: string) =>
        text.replace('REGISTRY', `schemaRegistryURL: '${registry.url}'`);
      const type = 'CREATE TYPE Stock (k_id Long KEY, item String, price BigDecimal);';
      const upserts = `${at}, Topic: 'stock-${name}', Mode: 'Upsert', KeyFieldsPrefix: 'k_'`;
      const row = (id: string, item: string) => `{"k_id":${id},"item":"${item}","price":1.10}`;
      const line = (operation: string, data: string, before = 'null') =>
        `{"at":"${time(0)}","stream":"Raw","event":{"data":${data},"before":${before},"metadata":{"OperationName":"${operation}"}}}`;
      const big = '9007199254740993';
      await runTql(
        `${type} CREATE STREAM Raw OF WAEvent; CREATE STREAM Stocks OF Stock CHANGELOG FROM Raw;
       CREATE TARGET Out USING KafkaWriter (${upserts}, ValueFieldsInclude: 'EXCEPT_KEY') FORMAT USING ${withRegistry(formatter)} INPUT FROM Stocks;`,
        {
          feed: [
            line('INSERT', row('1', 'nut')),
            line('INSERT', row('2', 'bolt')),
            line('UPDATE', row('1', 'washer'), row('1', 'nut')),
            line('UPDATE', row(big, 'bolt'), row('2', 'bolt')),
            line('DELETE', row('1', 'washer')),
          ],
          lanes: 1,
          faults: 4,
        },
      );
      const messages = await world().consume(`stock-${name}`);
      expect(messages.map(({ value }) => value === null)).toEqual([
        false,
        false,
        false,
        true,
        false,
        true,
      ]);
      if (name === 'json')
        expect([String(messages[4].key), String(messages[4].value)]).toEqual([
          `{"id":${big}}`,
          '{"item":"bolt","price":1.10}',
        ]);
      const { resources } = await (await world().admin()).describeConfigs({
        resources: [{ type: 2, name: `stock-${name}`, configNames: ['cleanup.policy'] }],
        includeSynonyms: false,
      });
      expect(resources[0].configEntries[0].configValue).toBe('compact');

      const { lines, rows } = await runTql(
        `${type} CREATE SOURCE S USING KafkaReader (${upserts}) PARSE USING ${withRegistry(parser)} OUTPUT TO Raw;
       CREATE STREAM Stocks OF Stock CHANGELOG FROM Raw;`,
        { lanes: 1, faults: 5 },
      );
      expect(rows('Raw').map(({ metadata }) => metadata.OperationName)).toEqual([
        'INSERT',
        'INSERT',
        'UPDATE',
        'DELETE',
        'INSERT',
        'DELETE',
      ]);
      expect(lines('Stocks').slice(-3)).toEqual([
        `{"op":"delete","row":${row('2', 'bolt')}}`,
        `{"op":"insert","row":${row(big, 'bolt')}}`,
        `{"op":"delete","row":${row('1', 'washer')}}`,
      ]);
    },
  );

  test("a database's changes become upserts, and those that cannot are rejected", async () => {
    const layout = table({ id: 'integer key', note: 'text' });
    const deliver = await openWriter(
      `${world().at}, Topic: 'notes', Mode: 'Upsert', KeyFormat: 'Text'`,
      'JSONFormatter ()',
    );
    const rejected = await deliver([
      change('UPDATE', 't', layout, [2, 'moved'], [1, undefined]),
      change('UPDATE', 't', layout, [2, undefined]),
      change('INSERT', 't', table({ note: 'text' }), ['keyless']),
      change('TRUNCATE', 't', layout, []),
    ]);
    const messages = (await world().consume('notes')).map(({ key, value }) => `${key} ${value}`);
    expect(messages).toEqual(['1 null', '2 {"id":2,"note":"moved"}']);
    expect(rejected).toEqual(
      [/no value for note/, /needs a primary key/, /TRUNCATE/].map((text) =>
        expect.stringMatching(text),
      ),
    );
  });
}
