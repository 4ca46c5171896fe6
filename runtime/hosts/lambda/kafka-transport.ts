import type { Environment } from '../../connectors/connector.ts';
import type { KafkaAccess } from '../../connectors/kafka/access.ts';
import { KafkaClient } from '../../connectors/kafka/client.ts';
import { framesOf, linkTopic, sendFrames } from '../../connectors/kafka/frames.ts';
import { provideTopic } from '../../connectors/kafka/topics.ts';
import { resolveSecrets } from '../../connectors/open.ts';
import { HaltError, messageOf } from '../../values/errors.ts';
import type { Deployment } from './deployment.ts';
import type { Transport } from './transport.ts';

const REASON_CHARACTERS_MAX = 1000;

/** The properties of the custom resource that stands for a link's topic. CloudFormation makes them all text. */
export interface TopicProperties {
  readonly Topic: string;
  readonly Partitions: string;
  readonly RetentionMillis: string;
  readonly Replicas?: string | undefined;
}

interface ResourceRequest {
  readonly RequestType: 'Create' | 'Update' | 'Delete';
  readonly ResponseURL: string;
  readonly StackId: string;
  readonly RequestId: string;
  readonly LogicalResourceId: string;
  readonly PhysicalResourceId?: string;
  readonly ResourceProperties: TopicProperties;
}

async function connect({ kafka }: Deployment, environment: Environment): Promise<KafkaClient> {
  if (!kafka)
    throw new HaltError('This stage was built for links on Kafka, and deployed with no cluster');
  const access: Partial<KafkaAccess> = await resolveSecrets(kafka, environment);
  return new KafkaClient(access as KafkaAccess, environment);
}

async function createTopic(
  properties: TopicProperties,
  deployment: Deployment,
  environment: Environment,
): Promise<void> {
  const { Topic, Partitions, RetentionMillis, Replicas } = properties;
  const client = await connect(deployment, environment);
  const creation = linkTopic(
    Number(Partitions),
    Number(RetentionMillis),
    Replicas ? Number(Replicas) : undefined,
  );
  await provideTopic(client, Topic, creation).finally(() => client.close());
}

export const transport: Transport = {
  link(deployment, environment) {
    let client: KafkaClient | undefined;
    return {
      async send(records) {
        client ??= await connect(deployment, environment);
        await sendFrames(client, records, (stage) => deployment.links[stage] as string);
      },
    };
  },
  framesOf,

  /** A topic that leaves the stack stays on the cluster, where its frames expire. */
  async provide(event, deployment, environment) {
    const { RequestType, ResponseURL, ResourceProperties, ...request } = event as ResourceRequest;
    let outcome: { Status: string; Reason?: string } = { Status: 'SUCCESS' };
    try {
      if (RequestType !== 'Delete') await createTopic(ResourceProperties, deployment, environment);
    } catch (error) {
      outcome = { Status: 'FAILED', Reason: messageOf(error).slice(0, REASON_CHARACTERS_MAX) };
    }
    const {
      StackId,
      RequestId,
      LogicalResourceId,
      PhysicalResourceId = ResourceProperties.Topic,
    } = request;
    const answer = { ...outcome, StackId, RequestId, LogicalResourceId, PhysicalResourceId };
    // As bytes, since the URL is signed for a request with no content type.
    const response = await fetch(ResponseURL, {
      method: 'PUT',
      body: Buffer.from(JSON.stringify(answer)),
    });
    if (!response.ok)
      throw new Error(`CloudFormation did not take the answer: HTTP ${response.status}`);
  },
};
