import { setTimeout as sleep } from 'node:timers/promises';
import {
  GetRecordsCommand,
  GetShardIteratorCommand,
  PutRecordCommand,
  SplitShardCommand,
} from '@aws-sdk/client-kinesis';
import { expect, onTestFinished, test } from 'vitest';
import { startKinesis } from '../../support/emulators.ts';
import { scratchFolder } from '../../support/paths.ts';
import { runTql } from '../../support/tql.ts';
import type { World } from './world.ts';

const range = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => from + index);

async function expectToShare(
  place: string,
  options: object,
  readPlainly?: () => Promise<string[]>,
) {
  const streams = `
    CREATE NAMESPACE shop; USE shop;
    CREATE PROPERTYSET Kept (${place}, startTimestamp: '$from:');
    CREATE TYPE Sale (id Long, city String);
    CREATE STREAM Sales OF Sale PARTITION BY city PERSIST USING Kept;`;
  const [folder, upstream, downstream] = [scratchFolder(), scratchFolder(), scratchFolder()];
  const write = (from: number, to: number) =>
    runTql(
      `${streams}
       CREATE SOURCE Tills USING FileReader (directory: 'in', wildcard: '*') PARSE USING DSVParser () OUTPUT TO Raw;
       CREATE CQ Parse INSERT INTO Sales SELECT TO_LONG(data[0]), TO_STRING(data[1]) FROM Raw;`,
      {
        ...options,
        folder,
        files: Object.fromEntries(
          range(from, to).map((id) => [`in/${1000 + id}.csv`, `${id},c${id % 5}\n`]),
        ),
        state: upstream,
        faults: from + 1,
      },
    );
  const read = async (more: object) => {
    const { rows } = await runTql(
      `${streams} CREATE CQ Count INSERT INTO Seen SELECT id FROM Sales;`,
      { ...options, ...more },
    );
    return rows('Seen')
      .map(({ id }) => id)
      .sort((left, right) => left - right);
  };

  await write(0, 12);
  expect(await read({ state: downstream })).toEqual(range(0, 12));
  // The Kinesis emulator keeps arrival times to the second.
  await sleep(1100);
  const from = new Date(Math.floor(Date.now() / 1000) * 1000).toISOString();
  await write(12, 24);
  expect(await read({ state: downstream })).toEqual(range(12, 24));
  expect(await read({ lanes: 2, faults: 9 })).toEqual(range(0, 24));
  expect(await read({ compile: { variables: { from } } })).toEqual(range(12, 24));
  if (readPlainly)
    expect((await readPlainly()).sort()).toEqual(
      range(0, 24)
        .map((id) => `{"id":${id},"city":"c${id % 5}"}`)
        .sort(),
    );
}

/** A writer's retry puts a record again, in the grandchild of the shard that has its first copy. */
async function expectNoRepeatAcrossSplits(kinesis: Awaited<ReturnType<typeof startKinesis>>) {
  const { client, aws } = kinesis;
  const StreamName = 'split';
  await kinesis.createStream(StreamName, 1);
  const streams = `
    CREATE PROPERTYSET Kept (streamName: '${StreamName}');
    CREATE TYPE Sale (id Long);
    CREATE STREAM Sales OF Sale PERSIST USING Kept;`;
  const [folder, state] = [scratchFolder(), scratchFolder()];
  const write = (id: number) =>
    runTql(
      `${streams}
       CREATE SOURCE Tills USING FileReader (wildcard: '*.csv') PARSE USING DSVParser () OUTPUT TO Raw;
       CREATE CQ Parse INSERT INTO Sales SELECT TO_LONG(data[0]) FROM Raw;`,
      { aws, folder, state, files: { [`${id}.csv`]: `${id}\n` } },
    );
  await write(1);
  const { ShardIterator } = await client.send(
    new GetShardIteratorCommand({
      StreamName,
      ShardId: 'shardId-000000000000',
      ShardIteratorType: 'TRIM_HORIZON',
    }),
  );
  const { Records: [{ Data, PartitionKey }] = [] } = await client.send(
    new GetRecordsCommand({ ShardIterator }),
  );
  // The upper part keeps nearly every hash key, and so the writer's.
  for (const [shard, NewStartingHashKey] of [
    ['0', '10'],
    ['2', '20'],
  ]) {
    const ShardToSplit = `shardId-${shard.padStart(12, '0')}`;
    await client.send(new SplitShardCommand({ StreamName, ShardToSplit, NewStartingHashKey }));
    await kinesis.untilActive(StreamName);
  }
  await client.send(new PutRecordCommand({ StreamName, Data, PartitionKey }));
  await write(2);
  const { rows } = await runTql(
    `${streams} CREATE CQ Count INSERT INTO Seen SELECT id FROM Sales;`,
    { aws },
  );
  expect(rows('Seen')).toEqual([{ id: 1 }, { id: 2 }]);
}

export function persistingTests(world: () => World) {
  test('another application resumes and replays a stream on Kafka, and any consumer reads it', async () => {
    const place = `zk.address: 'localhost:2181', bootstrap.brokers: '${world().broker.address}', partitions: '3', replication.factor: '1', kafkaversion: '2.1'`;
    await expectToShare(place, {}, () => world().texts('shop_Sales'));
    expect(
      new Set((await world().consume('shop_Sales')).map(({ partition }) => partition)).size,
    ).toBeGreaterThan(1);
  });

  test('another application resumes and replays a stream on Kinesis', async () => {
    const kinesis = await startKinesis();
    onTestFinished(() => kinesis.stop());
    await kinesis.createStream('sales', 2);
    await expectToShare("streamName: 'sales'", { aws: kinesis.aws });
    await expectNoRepeatAcrossSplits(kinesis);
  });
}
