// A link on Kafka: a topic for each stage, with a partition for each lane and a message for each frame.
import type { LinkRecord } from '../../lane/ports.ts';
import { asBuffer } from '../../values/number-text.ts';
import type { KafkaClient } from './client.ts';
import { kafkaRecordsOf } from './event.ts';
import { produce } from './produce.ts';
import type { TopicCreation } from './topics.ts';

export function linkTopic(
  lanes: number,
  retentionMillis: number,
  replicas?: number,
): TopicCreation {
  return {
    partitions: lanes,
    replicas,
    settings: { 'cleanup.policy': 'delete', 'retention.ms': String(retentionMillis) },
  };
}

/** It needs no transaction: a retry can only repeat a frame, and lanes drop repeats. */
export function sendFrames(
  client: KafkaClient,
  records: readonly LinkRecord[],
  topicOf: (stage: string) => string,
  key: Buffer | null = null,
): Promise<void> {
  const messages = records.map(({ stage, lane, frame }) => ({
    topic: topicOf(stage),
    partition: lane,
    key,
    value: asBuffer(frame),
  }));
  return client.retrying('send frames', () => produce(client, messages));
}

export function framesOf(event: unknown): Buffer[] {
  return kafkaRecordsOf(event).flatMap(({ records }) =>
    records.flatMap(({ value }) => value ?? []),
  );
}
