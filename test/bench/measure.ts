import { spawnSync } from 'node:child_process';
import {
  closeSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { cached, modernPython } from '../services/support/install.ts';
import { ROOT } from '../support/paths.ts';
import { mustRun, TQLC } from '../support/processes.ts';

export const BENCH = join(ROOT, 'test/bench');
/** Shrinks every input, to try the benchmarks themselves. */
export const SCALE = Number(process.env.BENCH_SCALE ?? 1);
export const REPEATS = Number(process.env.BENCH_REPEATS ?? 3);
const CORE = String(availableParallelism() - 1);
const FLINK = 'apache-flink-libraries==2.3.0';
const REPORT_MEMORY = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;

export const WORK = mkdtempSync(join(tmpdir(), 'tqlc-bench-'));
process.once('exit', () => rmSync(WORK, { recursive: true, force: true }));

export interface Measured {
  readonly seconds: number;
  readonly peakMegabytes: number;
  readonly lines: () => string[];
}

/** Runs a command on one core, with its output going to a file. */
export function pinned(command: string, words: readonly string[], repeats = REPEATS): Measured {
  const output = join(mkdtempSync(join(WORK, 'output-')), 'stdout');
  const runs = Array.from({ length: repeats }, () => {
    const file = openSync(output, 'w');
    const started = performance.now();
    const { status, stderr } = spawnSync('taskset', ['-c', CORE, command, ...words], {
      stdio: ['ignore', file, 'pipe'],
      maxBuffer: 1 << 28,
    });
    const seconds = (performance.now() - started) / 1000;
    closeSync(file);
    if (status !== 0) throw new Error(`${command} ${words.join(' ')} failed:\n${stderr}`);
    return { seconds, peakMegabytes: Number(/peak (\d+)/.exec(String(stderr))?.[1]) / 1024 };
  });
  return {
    ...runs.sort((left, right) => left.seconds - right.seconds)[0],
    lines: () => linesOf(output),
  };
}

export function pinnedNode(words: readonly string[]) {
  return pinned(process.execPath, ['--import', REPORT_MEMORY, ...words]);
}

export function pinnedRun(tql: string, stream: string) {
  return pinnedNode([TQLC, 'run', tql, '--print', stream]);
}

export function linesOf(path: string) {
  return readFileSync(path, 'utf8').split('\n').filter(Boolean);
}

export function folderLines(folder: string) {
  return readdirSync(folder).flatMap((name) => linesOf(join(folder, name)));
}

export interface FlinkJob {
  readonly sql: string;
  /** What `$DIR` stands for: a folder with a few events, and one with all of them. */
  readonly small: string;
  readonly large: string;
}

/**
 * Runs jobs in one Java process on one core, so that Flink starts once and stays compiled. Each
 * job's start-up is taken from the second of two runs on the small input.
 */
export async function flink(jobs: readonly FlinkJob[]) {
  const home = await cached('flink-2.3.0', (folder) =>
    mustRun(modernPython(), ['-m', 'pip', 'install', '-q', '--no-deps', '--target', folder, FLINK]),
  );
  const scripts = jobs.map(({ sql, small, large }) =>
    [small, small, large].map((folder) => {
      const script = join(mkdtempSync(join(WORK, 'flink-')), 'job.sql');
      writeFileSync(
        script,
        sql.replaceAll('$DIR/flink-out', `${script}.out`).replaceAll('$DIR', folder),
      );
      return script;
    }),
  );
  const java = [
    '-XX:+UseSerialGC',
    '-Xms6g',
    '-Xmx6g',
    '--add-opens=java.base/java.util=ALL-UNNAMED',
    '-cp',
    join(home, 'pyflink/lib/*'),
  ];
  const output = pinned(
    'java',
    [...java, join(BENCH, 'FlinkSql.java'), ...scripts.flat()],
    1,
  ).lines();
  const lineOf = (script: string) => output.findIndex((line) => line.startsWith(`took ${script} `));
  const secondsOf = (script: string) => Number(output[lineOf(script)].split(' ').at(-1)) / 1000;
  return scripts.map(([, small, large]) => ({
    seconds: secondsOf(large) - secondsOf(small),
    written: () => folderLines(`${large}.out`),
    printed: () => output.slice(lineOf(small) + 1, lineOf(large)),
  }));
}

/** A row's values as text that is the same whether it came as JSON or as Flink's CSV. */
export function canonical(values: readonly unknown[]) {
  const cell = (value: unknown) => {
    const text = String(value).replace(/^"|"$/g, '');
    if (/^\d{4}-\d\d-\d\d[T ]/.test(text))
      return Date.parse(`${text.replace(' ', 'T').replace('Z', '')}Z`);
    return /^-?\d+\.\d+(E\d+)?$/.test(text) ? Number(Number(text).toPrecision(12)) : text;
  };
  return values.map(cell).join();
}

export const fromJson = (line: string) => canonical(Object.values(JSON.parse(line)));
export const fromCsv = (line: string) => canonical(line.split(','));

export function requireEqual(what: string, ours: string[], theirs: string[]) {
  ours.sort();
  theirs.sort();
  const index = ours.findIndex((row, position) => row !== theirs[position]);
  if (ours.length > 0 && ours.length === theirs.length && index < 0) return;
  throw new Error(
    `${what}: the results differ (${ours.length} and ${theirs.length} rows): ${ours.at(index)} against ${theirs.at(index)}`,
  );
}

export function report(what: string, ...figures: string[]) {
  console.log(`| ${[what, ...figures].join(' | ')} |`);
}

export const perSecond = (events: number, seconds: number) =>
  `${Number((events / seconds).toPrecision(3)).toLocaleString('en-US')}/s`;
export const ratio = (value: number) => `${value.toFixed(2)}x`;
