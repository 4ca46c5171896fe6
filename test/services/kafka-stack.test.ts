import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { expect, test } from 'vitest';
import { TqlApplication } from '../../infra/application.ts';
import { PROPOSAL_SUFFIX } from '../../infra/cli-context.ts';
import { scratchFolder } from '../support/paths.ts';

const CLUSTER = 'arn:aws:kafka:us-east-1:111122223333:cluster/shop/1a2b';
const IAM = 'security.protocol=SASL_SSL;sasl.mechanism=AWS_MSK_IAM';
const SCRAM = 'security.protocol=SASL_SSL;sasl.mechanism=SCRAM-SHA-512';

function synthesize(access: string, kafka: object, inVpc = false) {
  const folder = scratchFolder({
    'app.tql': `CREATE APPLICATION Shop;
      CREATE SOURCE Orders USING KafkaReader (${access}, Topic: 'orders') PARSE USING JSONParser () OUTPUT TO Raw;
      CREATE CQ Parse INSERT INTO Sales PERSIST SELECT TO_STRING(data.get('city')) AS city FROM Raw;
      CREATE CQ Count INSERT INTO Counts SELECT city, COUNT(*) AS n FROM Sales GROUP BY city;
      CREATE TARGET Out USING KafkaWriter (${access}, Topic: 'counts')
      FORMAT USING AvroFormatter (schemaRegistryURL: 'https://registry.example') INPUT FROM Counts;
      END APPLICATION Shop;`,
  });
  const outdir = join(folder, 'out');
  const stack = new Stack(new App({ outdir }), 'Test');
  new TqlApplication(stack, 'App', {
    tql: join(folder, 'app.tql'),
    lanes: 3,
    kafka,
    ...(inVpc && { vpc: new Vpc(stack, 'Vpc', { maxAzs: 1 }) }),
  });
  const template = Template.fromStack(stack);
  const ofType = (type: string) => Object.values(template.findResources(`AWS::${type}`));
  const names = readdirSync(outdir);
  return {
    ofType,
    types: Object.values(template.toJSON().Resources).map(({ Type }) => Type),
    mappings: ofType('Lambda::EventSourceMapping').filter(({ Properties }) => Properties.Topics),
    proposal: JSON.parse(
      readFileSync(
        join(
          outdir,
          names.find((name) => name.endsWith(PROPOSAL_SUFFIX)),
        ),
        'utf8',
      ),
    ),
    bundleSizes: names
      .filter((name) => name.startsWith('asset.'))
      .map((name) => statSync(join(outdir, name, 'index.mjs')).size),
  };
}

test('on MSK the stack has the topics before their mappings, and grants only what each stage uses', () => {
  const { ofType, types, mappings, proposal, bundleSizes } = synthesize(
    `brokerAddress: 'b1:9098', KafkaConfig: '${IAM}', clusterArn: '${CLUSTER}'`,
    { brokerAddress: 'b1:9098', kafkaConfig: IAM, clusterArn: CLUSTER },
  );
  const [{ Properties: topic }] = ofType('MSK::Topic');
  expect(topic).toMatchObject({ ClusterArn: CLUSTER, PartitionCount: 3 });
  expect(
    mappings.map(({ Properties: { Topics, StartingPosition, EventSourceArn }, DependsOn }) => [
      Topics,
      StartingPosition,
      EventSourceArn,
      String(DependsOn),
    ]),
  ).toEqual([
    [['orders'], 'LATEST', CLUSTER, expect.anything()],
    [[topic.TopicName], 'TRIM_HORIZON', CLUSTER, expect.stringContaining('Topic3')],
  ]);
  expect(proposal.topics).toEqual([]);
  expect(types.filter((type) => !type.startsWith('AWS::'))).toEqual([]);
  expect(ofType('Kinesis::Stream')).toMatchObject([
    { Properties: { Name: 'Sales', RetentionPeriodHours: 168 } },
  ]);

  const granted = (action: string) =>
    ofType('IAM::Policy').map(({ Properties }) =>
      Properties.PolicyDocument.Statement.filter(({ Action }) =>
        [Action].flat().includes(`kafka-cluster:${action}`),
      )
        .flatMap(({ Resource }) => Resource)
        .map((arn) => arn.replace(/.*:(.*)\/shop\/1a2b/, '$1')),
    );
  expect(granted('WriteData')).toEqual([
    [`topic/${topic.TopicName}`],
    ['topic/counts', 'topic/Shop_Out_CHECKPOINT'],
  ]);
  expect(granted('AlterTransactionalId')).toEqual([[], ['transactional-id/tqlc.Shop.Out.*']]);
  expect(Math.max(...bundleSizes)).toBeLessThan(1024 * 1024);
});

test('a self-managed cluster is polled from the VPC with its secret, and its topics are left to tqlc deploy', () => {
  const { mappings, proposal } = synthesize(
    `brokerAddress: 'b1:9096', KafkaConfig: '${SCRAM}', credentials: '[[shop.login]]'`,
    {
      brokerAddress: 'b1:9096,b2:9096',
      kafkaConfig: SCRAM,
      credentials: 'shop.login',
      rootCertificate: 'shop.root',
    },
    true,
  );
  const { Topics, SelfManagedEventSource, SourceAccessConfigurations } = mappings[1].Properties;
  expect(SelfManagedEventSource.Endpoints.KafkaBootstrapServers).toEqual(['b1:9096', 'b2:9096']);
  expect(SourceAccessConfigurations.map(({ Type }) => Type)).toEqual([
    'SASL_SCRAM_512_AUTH',
    'SERVER_ROOT_CA_CERTIFICATE',
    'VPC_SUBNET',
    'VPC_SECURITY_GROUP',
  ]);
  expect(proposal.topics).toMatchObject([
    { name: Topics[0], lanes: 3, cluster: { access: { credentials: { secret: 'shop.login' } } } },
  ]);
});
