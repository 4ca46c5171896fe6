import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ApplicationSpec } from '../../program.ts';
import { HaltError } from '../../values/errors.ts';
import { unlessMissing, writeAtomically } from '../directory.ts';

const LOCK_ATTEMPTS_MAX = 2;

export interface StateDirectory {
  /** The lane count of each keyed stage. */
  readonly lanes: (stage: string) => number;
  release(): void;
}

/** Takes a `--state` folder for this process, and checks that it fits the application. */
export async function openStateDirectory(
  path: string,
  application: ApplicationSpec,
  wantedLanes: number | undefined,
): Promise<StateDirectory> {
  mkdirSync(path, { recursive: true });
  const release = lock(path);
  const file = join(path, 'application.json');
  const stored: { name: string; lanes: number } | undefined = unlessMissing(() =>
    JSON.parse(readFileSync(file, 'utf8')),
  );
  const lanes = wantedLanes ?? stored?.lanes ?? 1;
  if (stored && (stored.name !== application.name || stored.lanes !== lanes)) {
    release();
    throw new HaltError(
      `${path} holds the state of application ${stored.name} with ${stored.lanes} lanes`,
    );
  }
  writeAtomically(file, JSON.stringify({ name: application.name, lanes }));
  return { lanes: () => lanes, release };
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

function lock(path: string): () => void {
  const file = join(path, 'lock');
  for (let attempt = 1; ; attempt++) {
    try {
      writeFileSync(file, String(process.pid), { flag: 'wx' });
      return () => rmSync(file, { force: true });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const holder = Number(unlessMissing(() => readFileSync(file, 'utf8')));
      if (attempt === LOCK_ATTEMPTS_MAX || (holder !== process.pid && isRunning(holder)))
        throw new HaltError(`${path} is in use by process ${holder}`);
      rmSync(file, { force: true });
    }
  }
}
