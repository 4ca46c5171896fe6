import {
  DescribeStreamSummaryCommand,
  GetRecordsCommand,
  GetShardIteratorCommand,
  type KinesisClient,
  ListShardsCommand,
} from '@aws-sdk/client-kinesis';
import { MESSAGE_KEY, type Parser, parseMessage } from '../../formats/format.ts';
import type { Dynamic } from '../../values/dynamic.ts';
import { HaltError } from '../../values/errors.ts';
import { asBuffer } from '../../values/number-text.ts';
import { isAwsError } from '../aws.ts';
import type {
  AwsAccess,
  ConnectorContext,
  Environment,
  Intake,
  Partition,
  PushedBatch,
  Reader,
  ReadStatus,
} from '../connector.ts';
import { startTimeOf } from '../start-time.ts';
import { kinesisClient, streamAddress } from './client.ts';
import { kinesisRecordsOf, type ShardRecord } from './event.ts';
import { unpackRecord } from './kpl.ts';

const RECORDS_PER_READ_MAX = 10_000;
/** A quiet stretch of a shard comes as empty pages, five a second at most. */
const EMPTY_PAGES_MAX = 20;
const EMPTY_PAGE_PAUSE_MILLIS = 200;

const HOUR_MILLIS = 3_600_000;
const RETENTION_HOURS_MIN = 24;
/** A record this close to expiring is taken for the oldest that the stream still has. */
const EXPIRY_MARGIN_MILLIS = 15 * 60_000;

/** A shard's last record taken. */
interface Position {
  readonly sequenceNumber: string;
  readonly arrivedAt: number;
}

function sequenceOf(position: unknown): string | undefined {
  return (position as Position | undefined)?.sequenceNumber;
}

interface Page {
  readonly records: readonly ShardRecord[];
  readonly status: ReadStatus;
}

export interface KinesisReaderProperties extends AwsAccess {
  readonly streamName: string;
  readonly startTimestamp?: string;
}

type RecordFilter = (record: ShardRecord, intake: Intake) => boolean;

export function createKinesisReader(
  { environment, component, properties, parser }: ConnectorContext<KinesisReaderProperties>,
  isWanted: RecordFilter = () => true,
): Reader {
  const { startTimestamp } = properties;
  const start = startTimestamp === undefined ? 0 : startTimeOf(startTimestamp, environment.zone);
  const stream = environment.binding(component.name) ?? properties.streamName;
  return new KinesisReader(
    kinesisClient(environment.awsClient, properties, stream),
    stream,
    parser,
    environment,
    (record, intake) => isWanted(record, intake) && record.arrivedAt >= start,
  );
}

class KinesisReader implements Reader {
  readonly timed = true;
  /** For each shard, an iterator that has nothing between it and `after`. */
  private readonly cursors = new Map<string, { after: string | undefined; iterator: string }>();

  constructor(
    private readonly client: KinesisClient,
    private readonly stream: string,
    private readonly parser: Parser,
    private readonly environment: Environment,
    private readonly isWanted: RecordFilter,
  ) {}

  async partitions(): Promise<Partition[]> {
    const partitions: Partition[] = [];
    let token: string | undefined;
    do {
      const page = await this.client
        .send(
          new ListShardsCommand(
            token ? { ...this.arn, NextToken: token } : streamAddress(this.stream),
          ),
        )
        .catch((error) => {
          throw isAwsError(error, 'ResourceNotFoundException')
            ? new HaltError(`There is no Kinesis stream ${this.stream}`)
            : error;
        });
      for (const { ShardId: id = '', ParentShardId, AdjacentParentShardId } of page.Shards ?? []) {
        partitions.push({
          id,
          parents: [ParentShardId, AdjacentParentShardId].flatMap((parent) => parent || []),
        });
      }
      token = page.NextToken;
    } while (token);
    return partitions;
  }

  async read(intake: Intake): Promise<ReadStatus> {
    const { records, status } = await this.fetch(
      intake.partition,
      sequenceOf(intake.position),
      Math.ceil(RECORDS_PER_READ_MAX * intake.batchScale),
    );
    await this.take(records, intake);
    return status;
  }

  async probe(shard: string, position: unknown): Promise<ReadStatus> {
    return (await this.fetch(shard, sequenceOf(position), 1)).status;
  }

  pushed(event: unknown): PushedBatch[] {
    const records = kinesisRecordsOf(event);
    return [...new Set(records.map(({ shard }) => shard))].map((partition) => ({
      partition,
      fill: (intake) =>
        this.take(
          records.filter(({ shard }) => shard === partition),
          intake,
        ),
    }));
  }

  /** A call on another account's stream must carry its ARN, even beside an iterator or a token. */
  private get arn(): { StreamARN?: string } {
    const address = streamAddress(this.stream);
    return 'StreamARN' in address ? address : {};
  }

  private async take(records: readonly ShardRecord[], intake: Intake): Promise<void> {
    const taken = BigInt(sequenceOf(intake.position) ?? -1);
    const fresh = records.filter(({ sequenceNumber }) => BigInt(sequenceNumber) > taken);
    if (fresh[0] && !intake.acceptsLoss)
      await this.checkForExpiry(intake.position as Position | undefined, fresh[0]);
    for (const record of fresh) {
      const { shard, sequenceNumber, arrivedAt } = record;
      intake.arrivedAt(arrivedAt);
      const parts = this.isWanted(record, intake) ? unpackRecord(record) : [];
      for (const [index, { partitionKey, data }] of parts.entries()) {
        const metadata = new Map<string, Dynamic>([
          ['ShardId', shard],
          ['SequenceNumber', sequenceNumber],
          ['SubSequenceNumber', index],
          ['PartitionKey', partitionKey],
          [MESSAGE_KEY, partitionKey],
          ['ApproximateArrivalTimestamp', arrivedAt],
        ]);
        await parseMessage(this.parser, data, metadata, intake);
      }
      intake.position = { sequenceNumber, arrivedAt } satisfies Position;
    }
  }

  /** Lambda goes on from the oldest record without a word, and sequence numbers show no gaps. */
  private async checkForExpiry(last: Position | undefined, next: ShardRecord): Promise<void> {
    const now = this.environment.now();
    const isAtEdge = (hours: number) =>
      last &&
      now - last.arrivedAt > hours * HOUR_MILLIS &&
      now - next.arrivedAt > hours * HOUR_MILLIS - EXPIRY_MARGIN_MILLIS;
    if (!isAtEdge(RETENTION_HOURS_MIN)) return;
    const { StreamDescriptionSummary: summary } = await this.client.send(
      new DescribeStreamSummaryCommand(streamAddress(this.stream)),
    );
    if (!isAtEdge(summary?.RetentionPeriodHours ?? RETENTION_HOURS_MIN)) return;
    throw new HaltError(
      `Records of ${next.shard} in stream ${this.stream} have probably expired unread: the last one taken has expired, and the next is about to. To go on without them, run tqlc start --accept-loss.`,
    );
  }

  private async fetch(shard: string, after: string | undefined, limit: number): Promise<Page> {
    const cursor = this.cursors.get(shard);
    this.cursors.delete(shard);
    try {
      return await this.fetchFrom(
        cursor && cursor.after === after ? cursor.iterator : await this.iteratorAfter(shard, after),
        shard,
        after,
        limit,
      );
    } catch (error) {
      if (isAwsError(error, 'ExpiredIteratorException')) return { records: [], status: 'more' };
      // A closed shard is deleted once its last record has expired.
      const isGone =
        isAwsError(error, 'ResourceNotFoundException') &&
        !(await this.partitions()).some(({ id }) => id === shard);
      if (isGone) return { records: [], status: 'ended' };
      throw error;
    }
  }

  private async iteratorAfter(
    shard: string,
    after: string | undefined,
  ): Promise<string | undefined> {
    const from =
      after === undefined
        ? { ShardIteratorType: 'TRIM_HORIZON' as const }
        : { ShardIteratorType: 'AFTER_SEQUENCE_NUMBER' as const, StartingSequenceNumber: after };
    return (
      await this.client.send(
        new GetShardIteratorCommand({ ...streamAddress(this.stream), ShardId: shard, ...from }),
      )
    ).ShardIterator;
  }

  private async fetchFrom(
    first: string | undefined,
    shard: string,
    after: string | undefined,
    limit: number,
  ): Promise<Page> {
    let iterator = first;
    for (let pages = 0; iterator && pages < EMPTY_PAGES_MAX; pages++) {
      if (pages > 0) await this.environment.sleep(EMPTY_PAGE_PAUSE_MILLIS);
      const page = await this.client.send(
        new GetRecordsCommand({ ...this.arn, ShardIterator: iterator, Limit: limit }),
      );
      const records = (page.Records ?? []).map(
        ({ SequenceNumber = '', PartitionKey = '', Data, ApproximateArrivalTimestamp }) => ({
          shard,
          sequenceNumber: SequenceNumber,
          partitionKey: PartitionKey,
          data: asBuffer(Data ?? new Uint8Array(0)),
          arrivedAt: ApproximateArrivalTimestamp?.getTime() ?? 0,
        }),
      );
      iterator = page.NextShardIterator;
      if (iterator)
        this.cursors.set(shard, { after: records.at(-1)?.sequenceNumber ?? after, iterator });
      if (records.length > 0) return { records, status: 'more' };
      if (iterator && !page.MillisBehindLatest) return { records, status: 'idle' };
    }
    return { records: [], status: iterator ? 'more' : 'ended' };
  }
}
