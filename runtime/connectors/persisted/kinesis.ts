// A persisted stream on Kinesis, which has no transactions. Each writing lane keeps to one shard and
// numbers its records in their partition keys, as `writer/sequence/index`. Readers drop repeats.
import { createHash } from 'node:crypto';
import { Turns } from '../../lane/turns.ts';
import { raise } from '../../values/errors.ts';
import { inBatches } from '../batches.ts';
import type { AwsAccess, ConnectorContext, Intake, Reader, Writer } from '../connector.ts';
import { kinesisClient, putRecords } from '../kinesis/client.ts';
import { RECORD_BYTES_MAX } from '../kinesis/declarations.ts';
import type { ShardRecord } from '../kinesis/event.ts';
import { createKinesisReader, type KinesisReaderProperties } from '../kinesis/reader.ts';

const RECORD_ID = /^([\da-f]{32})\/(\d{1,15})\/(\d{1,15})$/;

function lineBytes(line: string): number {
  return Buffer.byteLength(line) + 1;
}

export function createPersistedWriter({
  environment,
  component,
  properties,
  formatter,
}: ConnectorContext<AwsAccess & { streamName: string }>): Writer<string> {
  const stream = environment.binding(component.name) ?? properties.streamName;
  const client = kinesisClient(environment.awsClient, properties, stream);
  const turns = new Turns(environment);
  const md5 = (text: string) => createHash('md5').update(text).digest('hex');
  return {
    attach:
      ({ send }) =>
      (event) => {
        const line = formatter.record(event) as string;
        if (lineBytes(line) > RECORD_BYTES_MAX)
          raise(
            'AdapterException',
            `The event is too large to persist: a Kinesis record takes ${RECORD_BYTES_MAX} bytes`,
          );
        send(line);
      },
    async deliver(lines, { lane, epoch, sequence }) {
      const ExplicitHashKey = BigInt(`0x${md5(lane)}`).toString();
      const records = inBatches(lines, lines.length, RECORD_BYTES_MAX, lineBytes).map(
        (batch, index) => ({
          Data: formatter.file(batch, undefined),
          PartitionKey: `${md5(`${epoch} ${lane}`)}/${sequence}/${index}`,
          ExplicitHashKey,
        }),
      );
      await turns.take(`Output ${epoch}-${sequence} of lane ${lane}`, records, (record) =>
        putRecords(client, stream, [record], environment.sleep),
      );
    },
  };
}

function isNew({ partitionKey }: ShardRecord, intake: Intake): boolean {
  const [, writer, ...numbers] = RECORD_ID.exec(partitionKey) ?? [];
  if (!writer) return true;
  const [sequence = 0, index = 0] = numbers.map(Number);
  const latest = intake.table<[sequence: number, index: number]>('writers', 'lane');
  const [lastSequence, lastIndex] = latest.get(writer) ?? [-1, -1];
  if (sequence < lastSequence || (sequence === lastSequence && index <= lastIndex)) return false;
  latest.set(writer, [sequence, index]);
  return true;
}

export function createPersistedReader(context: ConnectorContext<KinesisReaderProperties>): Reader {
  return createKinesisReader(context, isNew);
}
