import { Stack } from 'aws-cdk-lib';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { Bucket, CfnBucket } from 'aws-cdk-lib/aws-s3';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { SqsSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';

const CREATED = 's3:ObjectCreated:*';

export interface Listener {
  readonly prefix: string;
  readonly stage: string;
  readonly queue: Queue;
}

/** S3 compares a filter with the URL-encoded key. It ends before a character that encoders differ on. */
function filterValue(prefix: string): string {
  return encodeURIComponent(prefix.replace(/[!'()*~].*/s, ''))
    .replaceAll('%2F', '/')
    .replaceAll('%20', '+');
}

/**
 * Sets the bucket's notifications on the bucket resource itself, which needs no custom resource.
 * S3 refuses overlapping prefixes, so readers that overlap share a topic.
 */
export function notifyOfNewObjects(
  scope: Construct,
  bucket: Bucket,
  readers: readonly Listener[],
): void {
  if (readers.length === 0) return;
  const listeners = readers.map((reader) => ({ ...reader, prefix: filterValue(reader.prefix) }));
  const resource = bucket.node.defaultChild as CfnBucket;
  // By account and not by bucket: the bucket must wait for these policies, so they cannot name it.
  const sender = {
    principals: [new ServicePrincipal('s3.amazonaws.com')],
    conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
  };
  const queueConfigurations: CfnBucket.QueueConfigurationProperty[] = [];
  const topicConfigurations: CfnBucket.TopicConfigurationProperty[] = [];

  const outermost = [...new Set(listeners.map(({ prefix }) => prefix))].filter(
    (prefix) =>
      !listeners.some((other) => other.prefix !== prefix && prefix.startsWith(other.prefix)),
  );
  for (const prefix of outermost) {
    const group = listeners.filter((listener) => listener.prefix.startsWith(prefix));
    const { queue, stage } = group[0] as Listener;
    const rule = {
      event: CREATED,
      ...(prefix ? { filter: { s3Key: { rules: [{ name: 'prefix', value: prefix }] } } } : {}),
    };
    if (group.length === 1) {
      const { policyDependable } = queue.addToResourcePolicy(
        new PolicyStatement({
          ...sender,
          actions: ['sqs:SendMessage'],
          resources: [queue.queueArn],
        }),
      );
      if (policyDependable) resource.node.addDependency(policyDependable);
      queueConfigurations.push({ ...rule, queue: queue.queueArn });
      continue;
    }
    const topic = new Topic(scope, `NewObjects${stage}`, { enforceSSL: true });
    const { policyDependable } = topic.addToResourcePolicy(
      new PolicyStatement({ ...sender, actions: ['sns:Publish'], resources: [topic.topicArn] }),
    );
    if (policyDependable) resource.node.addDependency(policyDependable);
    for (const listener of group)
      topic.addSubscription(new SqsSubscription(listener.queue, { rawMessageDelivery: true }));
    topicConfigurations.push({ ...rule, topic: topic.topicArn });
  }
  resource.notificationConfiguration = {
    ...(queueConfigurations.length > 0 ? { queueConfigurations } : {}),
    ...(topicConfigurations.length > 0 ? { topicConfigurations } : {}),
  };
}
