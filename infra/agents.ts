import { ArnFormat, Duration, Stack } from 'aws-cdk-lib';
import { ComparisonOperator, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { secretArn } from './grants.ts';
import type { TqlApplicationProps } from './props.ts';
import type { TqlStage } from './stage.ts';

const SILENCE = Duration.minutes(15);

/** An agent finds its function in the stack, invokes it, and reads the secrets of its source and caches. */
export function grantAgent(stage: TqlStage, grantee: IGrantable): void {
  const stack = Stack.of(stage);
  const grant = (action: string, resourceArns: string[]) =>
    resourceArns.length > 0 && Grant.addToPrincipal({ grantee, actions: [action], resourceArns });
  const stackArn = stack.formatArn({
    service: 'cloudformation',
    resource: 'stack',
    resourceName: `${stack.stackName}/*`,
    arnFormat: ArnFormat.SLASH_RESOURCE_NAME,
  });
  const secrets = stage.spec.agent?.secrets ?? [];
  grant('cloudformation:ListStackResources', [stackArn]);
  grant('lambda:InvokeFunction', [stage.function.functionArn]);
  grant(
    'secretsmanager:GetSecretValue',
    secrets.map((name) => secretArn(stage, name)),
  );
}

/** An agent calls every few seconds, also when it has nothing to send. */
export function addSilenceAlarm(stage: TqlStage, { alarmActions = [] }: TqlApplicationProps): void {
  const alarm = stage.function
    .metricInvocations({ period: SILENCE })
    .createAlarm(stage, 'AgentAlarm', {
      alarmDescription: `The agent of ${stage.spec.name} is silent, and the stages after it wait.`,
      threshold: 1,
      evaluationPeriods: 1,
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      treatMissingData: TreatMissingData.BREACHING,
    });
  if (alarmActions.length > 0) alarm.addAlarmAction(...alarmActions);
  stage.alarms.push(alarm);
}
