import { closeSync, fsyncSync, openSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Directory } from '../directory.ts';

/** So that a new file's name outlasts a power cut. Windows can neither do this nor needs to. */
export function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

/** A commit that a power cut took back, after its frames had been sent, would reuse their numbers. */
export class SyncedDirectory extends Directory {
  override async write(key: string, body: Uint8Array): Promise<void> {
    await super.write(key, body);
    syncFolder(dirname(join(this.location, key)));
  }
}
