import { CustomResource, Duration, Fn, Stack, Token } from 'aws-cdk-lib';
import type { Properties } from '../runtime/connectors/connector.ts';
import {
  type ClusterDescription,
  checkAccess,
  describeCluster,
} from '../runtime/connectors/kafka/access.ts';
import { holdsSecret } from '../runtime/connectors/kafka/java-config.ts';
import type { TopicProperties } from '../runtime/hosts/lambda/kafka-transport.ts';
import { grantSecrets } from './grants.ts';
import { allowConnection, allowOnCluster, consumeTopic } from './kafka.ts';
import type { StageLink } from './links.ts';
import type { TqlApplicationProps } from './props.ts';
import type { TqlStage } from './stage.ts';

const CREATION_TIME_MAX = Duration.minutes(10);
const STAGE_NAME_CHARACTERS_MAX = 150;

/** The names are those of KafkaReader's and KafkaWriter's properties. */
export interface KafkaLinkProps {
  /** host:port of one or more brokers, between commas. */
  readonly brokerAddress: string;
  /** For a cluster on MSK. */
  readonly clusterArn?: string;
  /**
   * Such as `security.protocol=SASL_SSL;sasl.mechanism=AWS_MSK_IAM`.
   * @default no TLS and no login
   */
  readonly kafkaConfig?: string;
  /** The name of a secret that holds `username` and `password`, or `certificate` and `privateKey`. */
  readonly credentials?: string;
  /** The name of a secret that holds the `certificate` of the brokers' authority. */
  readonly rootCertificate?: string;
  /** @default the brokers' own setting */
  readonly replicationFactor?: number;
}

/** `-c kafka=BROKERS`, and `-c kafka.NAME=VALUE` for the other props. */
export function kafkaFromContext(context: Readonly<Record<string, string>>): {
  kafka?: KafkaLinkProps;
} {
  if (!context.kafka) return {};
  const texts = ['clusterArn', 'kafkaConfig', 'credentials', 'rootCertificate'].map((name) => [
    name,
    context[`kafka.${name}`],
  ]);
  const replicationFactor = Number(context['kafka.replicationFactor']) || undefined;
  return {
    kafka: { brokerAddress: context.kafka, ...Object.fromEntries(texts), replicationFactor },
  };
}

function accessOf({
  brokerAddress,
  clusterArn,
  kafkaConfig,
  credentials,
  rootCertificate,
}: KafkaLinkProps): Properties {
  if (holdsSecret(kafkaConfig ?? ''))
    throw new Error(
      'kafka.kafkaConfig holds a password, which would end up in the template. Use kafka.credentials.',
    );
  const secret = (name: string | undefined) => name && ({ secret: name, as: 'text' } as const);
  const given = {
    brokerAddress,
    clusterArn,
    kafkaConfig,
    credentials: secret(credentials),
    rootCertificate: secret(rootCertificate),
  };
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value)) as Properties;
}

function clusterOf({ brokerAddress }: KafkaLinkProps, access: Properties): ClusterDescription {
  const isLate = Token.isUnresolved(brokerAddress);
  const { brokerAddress: _, ...others } = access;
  const known = isLate ? others : { ...others, brokerAddress };
  const [problem] = checkAccess(known);
  if (problem) throw new Error(`kafka.${problem.property}: ${problem.message}`);
  return {
    ...describeCluster(known),
    ...(isLate ? { brokers: Fn.split(',', brokerAddress) } : {}),
  };
}

/**
 * CloudFormation cannot make a topic on a cluster that it does not run. So the stage's own function,
 * which can reach the brokers anyway, serves a custom resource, and the mapping waits for that.
 */
export function createKafkaLink(
  stage: TqlStage,
  kafka: KafkaLinkProps,
  retention: Duration,
  props: TqlApplicationProps,
): StageLink {
  const access = accessOf(kafka);
  const cluster = clusterOf(kafka, access);
  // With the stack's id, a stack that is deleted and made again never reads the old one's frames.
  const life = Fn.select(2, Fn.split('/', Stack.of(stage).stackId));
  const topic = `tqlc.${stage.spec.name.slice(0, STAGE_NAME_CHARACTERS_MAX)}.${stage.node.addr.slice(-8)}.${life}`;
  const connect = (user: TqlStage, actions: readonly string[]) => {
    user.deployment.kafka = access;
    grantSecrets(
      user,
      [cluster.credentialsSecret ?? [], cluster.rootCertificateSecret ?? []].flat(),
    );
    allowConnection(user, cluster);
    allowOnCluster(user, cluster, ['DescribeTopic', ...actions], 'topic', [topic]);
  };
  return {
    address: topic,
    addProducer: (producer) => connect(producer.node.scope as TqlStage, ['WriteData']),
    addConsumer(consumer) {
      connect(stage, ['CreateTopic', 'AlterTopic']);
      const properties: TopicProperties = {
        Topic: topic,
        Partitions: String(stage.lanes),
        RetentionMillis: String(retention.toMilliseconds()),
        Replicas: kafka.replicationFactor?.toString(),
      };
      const created = new CustomResource(stage, 'Topic', {
        resourceType: 'Custom::KafkaTopic',
        serviceToken: consumer.functionArn,
        serviceTimeout: CREATION_TIME_MAX,
        properties,
      });
      const consumption = { id: 'KafkaFrames', topic, fromEnd: false, owner: 'the links' };
      consumeTopic(stage, cluster, consumption, props).node.addDependency(created);
    },
  };
}
