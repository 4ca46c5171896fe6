import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT } from './paths.ts';

/** The built command line. `npm test` builds it first. */
export const TQLC = join(ROOT, 'dist/cli/main.js');

export interface Started {
  readonly child: ChildProcess;
  readonly output: { stdout: string; stderr: string };
  readonly finished: Promise<{ status: number | null; stdout: string; stderr: string }>;
  /** Ends the process, by its id, and waits for that. */
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export function startProcess(
  command: string,
  words: readonly string[],
  options: SpawnOptions = {},
): Started {
  const child = spawn(command, words, {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
    env: { ...process.env, ...options.env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const exited = once(child, 'exit').catch(() => {});
  const finished = once(child, 'close').then(([status]) => ({ status, ...output }));
  const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    await exited;
  };
  return { child, output, finished, stop };
}

/** Runs a command that must succeed, and returns its output. */
export async function mustRun(
  command: string,
  words: readonly string[],
  options: SpawnOptions = {},
) {
  const { status, stdout, stderr } = await startProcess(command, words, options).finished;
  if (status !== 0)
    throw new Error(`${command} ${words.join(' ')} ended with ${status}:\n${stdout}\n${stderr}`);
  return stdout;
}

export function startTqlc(words: readonly string[], options: SpawnOptions = {}) {
  return startProcess(process.execPath, [TQLC, ...words], options);
}

export function tqlc(words: readonly string[], options: SpawnOptions = {}) {
  return startTqlc(words, options).finished;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Asks until the answer is truthy. An error counts as "not yet", and the last one is reported. */
export async function waitFor<T>(
  what: string,
  ask: () => T | Promise<T>,
  timeoutMillis = 120_000,
  pauseMillis = 200,
) {
  const deadline = Date.now() + timeoutMillis;
  let cause: unknown;
  while (Date.now() < deadline) {
    try {
      const answer = await ask();
      if (answer) return answer;
    } catch (error) {
      cause = error;
    }
    await sleep(pauseMillis);
  }
  throw new Error(`Gave up waiting for ${what}`, { cause });
}
