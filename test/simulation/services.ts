// DynamoDB, Kinesis, S3 and SQS in memory, at the level of the SDK's commands.
import { createHash } from 'node:crypto';

// biome-ignore lint/suspicious/noExplicitAny: the inputs of many different commands pass through here
export type Input = any;

const HASH_RANGE = 2n ** 128n;
/** Small, so that paging is exercised. */
const PAGE_ITEMS = 3;

export function awsError(name: string) {
  return Object.assign(new Error(name), { name });
}

export interface Conditions {
  now(): number;
  /** Whether to refuse one entry of a batch call. */
  refusesEntry(): boolean;
}

/** Writes also return what they replaced or deleted, which a meter of cost needs. */
export class Dynamo {
  readonly tables = new Map<string, Map<string, Map<string, Input>>>();
  ignoresConditions = false;

  constructor(private readonly conditions: Conditions) {}

  GetItem({ TableName, Key }: Input) {
    const [partition, sort] = this.locate(TableName, Key);
    return { Item: partition.get(sort) };
  }

  PutItem({ TableName, Item, ConditionExpression, ExpressionAttributeValues }: Input) {
    const [partition, sort] = this.locate(TableName, Item);
    const holds = partition.get(sort)?.version?.N === ExpressionAttributeValues?.[':previous']?.N;
    if (ConditionExpression && !holds && !this.ignoresConditions)
      throw awsError('ConditionalCheckFailedException');
    const replaced = partition.get(sort);
    partition.set(sort, Item);
    return { replaced };
  }

  BatchWriteItem({ RequestItems }: Input) {
    const [[table, requests]] = Object.entries<Input[]>(RequestItems);
    const deleted: Input[] = [];
    const unprocessed = requests.filter(() => this.conditions.refusesEntry());
    for (const { PutRequest, DeleteRequest } of requests.filter(
      (request) => !unprocessed.includes(request),
    )) {
      const [partition, sort] = this.locate(table, PutRequest?.Item ?? DeleteRequest.Key);
      if (PutRequest) partition.set(sort, PutRequest.Item);
      else {
        deleted.push(partition.get(sort));
        partition.delete(sort);
      }
    }
    return { UnprocessedItems: { [table]: unprocessed }, deleted };
  }

  Query({ TableName, ExpressionAttributeValues: values, ExclusiveStartKey }: Input) {
    const [partition] = this.locate(TableName, { lane: values[':lane'], item: { S: '' } });
    const names = [...partition.keys()].filter(
      (name) =>
        name >= values[':from'].S &&
        name <= values[':to'].S &&
        name > (ExclusiveStartKey?.item.S ?? ''),
    );
    const Items = names
      .sort()
      .slice(0, PAGE_ITEMS)
      .map((name) => partition.get(name));
    return { Items, LastEvaluatedKey: names.length > PAGE_ITEMS ? Items.at(-1) : undefined };
  }

  items(table: string): Input[] {
    return [...(this.tables.get(table)?.values() ?? [])].flatMap((partition) => [
      ...partition.values(),
    ]);
  }

  private locate(name: string, item: Input) {
    const table = this.tables.get(name) ?? new Map();
    const key = (item.lane ?? item.pk).S;
    this.tables.set(name, table.set(key, table.get(key) ?? new Map()));
    return [table.get(key) as Map<string, Input>, (item.item ?? item.sk).S as string] as const;
  }
}

export interface Shard {
  readonly id: string;
  readonly parents: readonly string[];
  readonly from: bigint;
  readonly to: bigint;
  readonly records: {
    SequenceNumber: string;
    PartitionKey: string;
    Data: Uint8Array;
    ApproximateArrivalTimestamp: Date;
  }[];
  open: boolean;
}

export class Kinesis {
  readonly streams = new Map<string, Shard[]>();
  private sequence = 10n ** 55n;

  constructor(private readonly conditions: Conditions) {}

  create(stream: string, count: number) {
    this.streams.set(stream, []);
    const edge = (index: number) => (HASH_RANGE * BigInt(index)) / BigInt(count);
    for (let index = 0; index < count; index++)
      this.addShard(stream, edge(index), edge(index + 1), []);
  }

  split(stream: string) {
    const [parent] = this.openShards(stream);
    const middle = (parent.from * 2n + parent.to) / 3n;
    this.addShard(stream, parent.from, middle, [parent]);
    this.addShard(stream, middle, parent.to, [parent]);
  }

  merge(stream: string) {
    const [low, high] = this.openShards(stream).slice(-2);
    this.addShard(stream, low.from, high.to, [low, high]);
  }

  append(stream: string, { Data, PartitionKey, ExplicitHashKey }: Input) {
    const point = BigInt(
      ExplicitHashKey ?? `0x${createHash('md5').update(PartitionKey).digest('hex')}`,
    );
    const record = {
      SequenceNumber: String(++this.sequence),
      PartitionKey,
      Data,
      ApproximateArrivalTimestamp: new Date(this.conditions.now()),
    };
    this.openShards(stream)
      .find(({ to }) => point < to)
      ?.records.push(record);
    return record;
  }

  PutRecords({ StreamName, Records }: Input) {
    return {
      Records: Records.map((record: Input) =>
        this.conditions.refusesEntry()
          ? { ErrorCode: 'ProvisionedThroughputExceededException' }
          : this.append(StreamName, record),
      ),
    };
  }

  ListShards({ StreamName }: Input) {
    return {
      Shards: this.streams.get(StreamName)?.map(({ id, parents }) => ({
        ShardId: id,
        ParentShardId: parents[0],
        AdjacentParentShardId: parents[1],
      })),
    };
  }

  GetShardIterator({ StreamName, ShardId, StartingSequenceNumber = '0' }: Input) {
    return { ShardIterator: [StreamName, ShardId, StartingSequenceNumber].join() };
  }

  GetRecords({ ShardIterator, Limit }: Input) {
    const [stream, id, after] = ShardIterator.split(',');
    const shard = this.streams.get(stream)?.find((each) => each.id === id) as Shard;
    const Records = shard.records
      .filter(({ SequenceNumber }) => SequenceNumber > after)
      .slice(0, Limit);
    const next = [stream, id, Records.at(-1)?.SequenceNumber ?? after].join();
    return {
      Records,
      MillisBehindLatest: 0,
      NextShardIterator: shard.open || Records.length > 0 ? next : undefined,
    };
  }

  private openShards(stream: string) {
    return (this.streams.get(stream) ?? [])
      .filter(({ open }) => open)
      .sort((left, right) => (left.from < right.from ? -1 : 1));
  }

  private addShard(stream: string, from: bigint, to: bigint, parents: Shard[]) {
    const shards = this.streams.get(stream) as Shard[];
    for (const parent of parents) parent.open = false;
    shards.push({
      id: `shardId-${String(shards.length).padStart(12, '0')}`,
      parents: parents.map(({ id }) => id),
      from,
      to,
      records: [],
      open: true,
    });
  }
}

export class S3 {
  readonly objects = new Map<
    string,
    { body: Uint8Array; LastModified: Date; ETag: string; Metadata?: object }
  >();
  private writes = 0;

  constructor(private readonly conditions: Conditions) {}

  PutObject({ Key, Body, IfNoneMatch, Metadata }: Input) {
    if (IfNoneMatch && this.objects.has(Key)) throw awsError('PreconditionFailed');
    this.objects.set(Key, {
      Metadata,
      body: Body,
      LastModified: new Date(this.conditions.now()),
      ETag: String(++this.writes),
    });
    return {};
  }

  HeadObject({ Key }: Input) {
    const object = this.objects.get(Key);
    if (!object) throw awsError('NotFound');
    return { ...object, ContentLength: object.body.length };
  }

  GetObject({ Key, Range }: Input) {
    const { body } = this.HeadObject({ Key });
    const [start = 0, last = body.length] = Range?.match(/\d+/g).map(Number) ?? [];
    return { Body: { transformToByteArray: async () => body.subarray(start, last + 1) } };
  }

  DeleteObject({ Key }: Input) {
    this.objects.delete(Key);
    return {};
  }

  ListObjectsV2({ Prefix, StartAfter = '', Delimiter }: Input) {
    const keys = [...this.objects.keys()].filter(
      (key) =>
        key.startsWith(Prefix) &&
        key > StartAfter &&
        !(Delimiter && key.includes(Delimiter, Prefix.length)),
    );
    return {
      Contents: keys.sort().map((Key) => ({
        Key,
        ...this.objects.get(Key),
        Size: this.objects.get(Key)?.body.length,
      })),
    };
  }
}

export interface Message {
  readonly queue: string;
  readonly body: string;
  visibleAt: number;
}

export class Sqs {
  readonly messages = new Set<Message>();
  /** Says which accepted messages vanish. */
  loses: (body: string) => boolean = () => false;

  constructor(private readonly conditions: Conditions) {}

  SendMessageBatch({ QueueUrl: queue, Entries }: Input) {
    const Failed = Entries.filter(() => this.conditions.refusesEntry());
    for (const { MessageBody: body, DelaySeconds } of Entries.filter(
      (entry: Input) => !Failed.includes(entry),
    )) {
      if (!this.loses(body))
        this.messages.add({ queue, body, visibleAt: this.conditions.now() + DelaySeconds * 1000 });
    }
    return { Failed };
  }
}
