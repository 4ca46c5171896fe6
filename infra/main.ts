// The CDK app behind `cdk deploy -c tql=FILE`: one stack that holds one application.
import { Annotations, App, CfnOutput, Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { applicationNameOf, defaultStackName } from '../compiler/application-name.ts';
import { messageOf } from '../runtime/values/errors.ts';
import { TqlApplication } from './application.ts';
import { kafkaFromContext } from './kafka-links.ts';
import type { TqlApplicationProps } from './props.ts';
import { TqlStoreApi } from './store-api.ts';

const VARIABLE_PREFIX = 'var.';

function propsFrom(app: App): TqlApplicationProps & { tql: string[] } {
  const context: Record<string, string> = app.node.getAllContext();
  const { tql = '', lanes, memory, timeout, timezone, retain, agents } = context;
  const variables = Object.entries(context).filter(([name]) => name.startsWith(VARIABLE_PREFIX));
  return {
    tql: tql.split(',').filter(Boolean),
    variables: Object.fromEntries(
      variables.map(([name, value]) => [name.slice(VARIABLE_PREFIX.length), String(value)]),
    ),
    removalPolicy: String(retain) === 'false' ? RemovalPolicy.DESTROY : RemovalPolicy.RETAIN,
    ...(lanes ? { lanes: Number(lanes) } : {}),
    ...(memory ? { memorySize: Number(memory) } : {}),
    ...(timeout ? { timeout: Duration.seconds(Number(timeout)) } : {}),
    ...(timezone ? { timezone } : {}),
    ...(agents ? { agents: agents.split(',') } : {}),
    ...kafkaFromContext(context),
  };
}

function addStack(app: App): void {
  const props = propsFrom(app);
  if (props.tql.length === 0) {
    // `cdk bootstrap` runs the app too. It wants a stack, and does not mind one with an error.
    Annotations.of(new Stack(app, 'NoApplication')).addError(
      'Name the TQL file: cdk deploy -c tql=app.tql',
    );
    return;
  }
  const stack = new Stack(
    app,
    app.node.tryGetContext('stack') ?? defaultStackName(applicationNameOf(props.tql)),
  );
  const application = new TqlApplication(stack, 'App', props);
  new CfnOutput(stack, 'Bucket', { value: application.bucket.bucketName });
  for (const [store, table] of Object.entries(application.stores))
    new CfnOutput(stack, `Store${store}`, { value: table.tableName });
  for (const [source, { url }] of Object.entries(application.endpoints))
    new CfnOutput(stack, `Url${source}`, { value: url.url });
  if (String(app.node.tryGetContext('api')) === 'true') {
    const { url } = new TqlStoreApi(stack, 'StoreApi', { application });
    new CfnOutput(stack, 'ApiUrl', { value: url.url });
  }
}

try {
  const app = new App();
  addStack(app);
  app.synth();
} catch (error) {
  process.stderr.write(`${messageOf(error)}\n`);
  process.exit(1);
}
