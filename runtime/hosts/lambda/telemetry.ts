import type { Environment } from '../../connectors/connector.ts';
import type { CommitReport } from '../../lane/lane.ts';
import { METRIC_NAMESPACE } from './deployment.ts';

export interface TelemetrySetting {
  readonly deployment: string;
  readonly stage: string;
  readonly now: () => number;
  readonly writeLine: (line: string) => void;
}

/** A function's log lines: JSON, some of it in CloudWatch's embedded metric format. */
export class Telemetry {
  private events = 0;
  private exceptions = 0;

  constructor(private readonly setting: TelemetrySetting) {}

  readonly log: Environment['log'] = (level, message, component) => {
    const { stage, writeLine } = this.setting;
    writeLine(
      JSON.stringify({
        level,
        message,
        stage,
        component: component?.name,
        file: component?.file,
        line: component?.line,
      }),
    );
  };

  readonly onCommit = ({ events, exceptions }: CommitReport): void => {
    this.events += events;
    this.exceptions += exceptions;
  };

  /** Ends an invocation. */
  flush(): void {
    const { deployment, stage, now, writeLine } = this.setting;
    if (this.events + this.exceptions === 0) return;
    const metrics = { Events: this.events, Exceptions: this.exceptions };
    const declared = Object.keys(metrics).map((Name) => ({ Name, Unit: 'Count' }));
    const _aws = {
      Timestamp: now(),
      CloudWatchMetrics: [
        { Namespace: METRIC_NAMESPACE, Dimensions: [['Application', 'Stage']], Metrics: declared },
      ],
    };
    writeLine(JSON.stringify({ _aws, Application: deployment, Stage: stage, ...metrics }));
    this.events = this.exceptions = 0;
  }
}
