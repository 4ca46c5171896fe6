import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { type Grant, type IGrantable, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import {
  Architecture,
  Code,
  type FunctionUrl,
  FunctionUrlAuthType,
  Function as LambdaFunction,
  Runtime,
} from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { buildRestFunction, TABLES_VARIABLE } from '../query/rest/bundle.ts';
import type { TqlApplication } from './application.ts';
import { grantStoreRead } from './stores.ts';
import { temporaryFolder } from './temporary-folder.ts';

export interface TqlStoreApiProps {
  readonly application: TqlApplication;
  /**
   * The function's memory, in MB. It must hold the entries that a query reads.
   * @default 2048
   */
  readonly memorySize?: number;
  /** @default 1 minute */
  readonly timeout?: Duration;
}

/** Serves /wactions/def and /wactions/search over an application's stores, to callers that IAM allows. */
export class TqlStoreApi extends Construct {
  readonly function: LambdaFunction;
  readonly url: FunctionUrl;

  constructor(scope: Construct, id: string, props: TqlStoreApiProps) {
    super(scope, id);
    const { application, memorySize = 2048, timeout = Duration.minutes(1) } = props;
    const spec = application.manifest.application;
    const directory = temporaryFolder();
    buildRestFunction(spec, directory);

    const logGroup = new LogGroup(this, 'Logs', {
      retention: RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const role = new Role(this, 'Role', {
      assumedBy: new ServicePrincipal('lambda.amazonaws.com'),
    });
    logGroup.grantWrite(role);
    const tables: Record<string, string> = {};
    for (const [name, table] of Object.entries(application.stores)) {
      grantStoreRead(table, role);
      tables[name] = table.tableName;
    }
    this.function = new LambdaFunction(this, 'Function', {
      description: `REST routes over the stores of ${spec.name}`.slice(0, 256),
      runtime: Runtime.NODEJS_24_X,
      architecture: Architecture.ARM_64,
      code: Code.fromAsset(directory),
      handler: 'index.handler',
      environment: { [TABLES_VARIABLE]: Stack.of(this).toJsonString(tables) },
      memorySize,
      timeout,
      logGroup,
      role,
    });
    this.url = this.function.addFunctionUrl({ authType: FunctionUrlAuthType.AWS_IAM });
  }

  /** Lets the grantee read every store, the exceptions and their events included. */
  grantQuery(grantee: IGrantable): Grant {
    return this.url.grantInvokeUrl(grantee);
  }
}
