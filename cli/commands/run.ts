import { type RunSummary, runLocally } from '../../runtime/hosts/local/run.ts';
import type { Watch } from '../../runtime/hosts/local/watcher.ts';
import { EXCEPTION_STORE, LANES_MAX } from '../../runtime/program.ts';
import { assignments, defineCommand, UsageError, wholeNumber } from '../command.ts';
import { COMPILE_OPTIONS, compileOptions, compileOrReport } from '../compiling.ts';
import { counted, logToStderr, print, report } from '../output.ts';
import { showProgress } from '../progress.ts';
import {
  checkInputNames,
  interruption,
  loadApplication,
  prepareFeed,
  watchableName,
} from '../running.ts';

const EXCEPTIONS_SHOWN_MAX = 5;

export const command = defineCommand({
  operands: 'FILE...',
  options: {
    print: {
      value: 'NAME',
      multiple: true,
      summary:
        'Prints the events of a stream or store, or the exceptions, as JSON; targets do not run',
    },
    input: {
      value: 'SOURCE=FILE',
      multiple: true,
      summary: 'Makes a source or cache read this file, whatever its reader',
    },
    feed: {
      value: 'FILE',
      summary: 'Takes events and a virtual clock from this file; no source starts',
    },
    lanes: { value: 'N', summary: 'Lanes for each keyed stage, with real frames between them' },
    kafka: {
      value: 'BROKERS',
      summary: 'Sends the frames between stages through this Kafka cluster',
    },
    faults: {
      value: 'SEED',
      summary: 'Injects crashes, retries, duplicates, re-cut batches and stale writers',
    },
    state: { value: 'DIR', summary: 'Keeps state there, and resumes from it' },
    reset: {
      value: 'NAME',
      multiple: true,
      summary: "Drops this component's stored state, if the component has changed",
    },
    drain: { summary: 'Releases open windows at the end of input (the default without --state)' },
    follow: { summary: 'Keeps waiting for more input, until Ctrl-C' },
    ...COMPILE_OPTIONS,
  },
  async run(files, options) {
    const lanes = wholeNumber('lanes', options.lanes, 1, LANES_MAX);
    const faults = wholeNumber('faults', options.faults, 0);
    const inputs = assignments('input', options.input);
    const settings = compileOptions(options);
    if (options.state === '') throw new UsageError('--state takes a folder');
    const feed = await prepareFeed(options.feed);
    const compiled = compileOrReport(files, {
      ...settings,
      ...feed.compile,
      inputs,
      skipTargets: options.print !== undefined,
    });
    checkInputNames(Object.keys(inputs), compiled);
    const watch = printing((options.print ?? []).map((name) => watchableName(name, compiled)));

    const started = performance.now();
    const totals = { events: 0, exceptions: 0 };
    const stopProgress = showProgress(totals);
    const { state, reset, drain, follow } = options;
    const summary = await runLocally(await loadApplication(compiled), {
      lanes,
      faults,
      kafka: options.kafka === undefined ? undefined : { brokerAddress: options.kafka },
      state,
      reset,
      drain,
      follow,
      watch,
      totals,
      print,
      log: logToStderr,
      virtualStart: feed.virtualStart,
      signal: interruption(),
    }).finally(stopProgress);
    report(summaryText(compiled.spec.name, summary, performance.now() - started));
    return 0;
  },
});

/** Prints the named streams, and shows the first exceptions unless those are printed too. */
function printing(names: readonly string[]): Watch {
  let shown = 0;
  return {
    watches: (stream) => names.includes(stream),
    async receive(events) {
      let text = '';
      for (const { stream, json } of events) {
        if (names.includes(stream))
          text +=
            names.length === 1
              ? `${json}\n`
              : `{"stream":${JSON.stringify(stream)},"event":${json}}\n`;
        else if (stream === EXCEPTION_STORE && shown++ < EXCEPTIONS_SHOWN_MAX) {
          const { type, component, file, line, message } = JSON.parse(json);
          report(`${type} in ${component} (${file}:${line}): ${message}`);
        }
      }
      if (text !== '') await print(text);
    },
  };
}

function summaryText(
  name: string,
  { events, exceptions, faults }: RunSummary,
  millis: number,
): string {
  const advice = exceptions > 0 ? ' (see --print exceptions)' : '';
  const line = `${name}: ${counted(events, 'event')} in ${(millis / 1000).toFixed(1)} s, ${counted(exceptions, 'exception')}${advice}`;
  if (!faults) return line;
  const kinds = [
    counted(faults.crash, 'crash', 'crashes'),
    counted(faults.retry, 'retry', 'retries'),
    counted(faults.duplicate, 'duplicate'),
    counted(faults.recut, 're-cut batch', 're-cut batches'),
    counted(faults.staleWriter, 'stale writer'),
  ];
  return `${line}\n${counted(
    Object.values(faults).reduce((sum, count) => sum + count),
    'fault',
  )} injected: ${kinds.join(', ')}`;
}
