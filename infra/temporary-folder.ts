import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];

function removeAll(): void {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
}

/** A folder that lasts as long as the process. All share one listener, since Node warns of more than ten. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tqlc-'));
  if (folders.push(folder) === 1) process.once('exit', removeAll);
  return folder;
}
