import { Duration } from 'aws-cdk-lib';
import {
  ComparisonOperator,
  type IAlarmAction,
  Metric,
  Stats,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { METRIC_NAMESPACE } from '../runtime/hosts/lambda/deployment.ts';
import type { TqlStage } from './stage.ts';

const period = Duration.minutes(5);
/** Far below a stream's least retention, a day. */
const BACKLOG_AGE_MAX = Duration.hours(1);
/** One failed invocation is retried and does no harm; failures in this many periods in a row do. */
const FAILING_PERIODS = 2;

export function addAlarms(
  stage: TqlStage,
  readsStream: boolean,
  actions: readonly IAlarmAction[],
): void {
  const { name } = stage.spec;
  const add = (
    id: string,
    metric: Metric,
    threshold: number,
    evaluationPeriods: number,
    description: string,
  ) => {
    const alarm = metric.createAlarm(stage, id, {
      threshold,
      evaluationPeriods,
      alarmDescription: `Stage ${name} ${description}`,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (actions.length > 0) alarm.addAlarmAction(...actions);
    stage.alarms.push(alarm);
  };
  const dimensionsMap = { Application: stage.deployment.id, Stage: name };
  add(
    'ErrorsAlarm',
    stage.function.metricErrors({ period }),
    0,
    FAILING_PERIODS,
    'keeps failing. Its input waits; its log says why.',
  );
  add(
    'ExceptionsAlarm',
    new Metric({
      namespace: METRIC_NAMESPACE,
      metricName: 'Exceptions',
      dimensionsMap,
      statistic: Stats.SUM,
      period,
    }),
    0,
    1,
    'has put events in the exception store.',
  );
  if (readsStream) {
    add(
      'IteratorAgeAlarm',
      stage.function.metric('IteratorAge', { statistic: Stats.MAXIMUM, period }),
      BACKLOG_AGE_MAX.toMilliseconds(),
      1,
      "is an hour behind. Records are lost when they outlive their stream's retention.",
    );
  }
}
