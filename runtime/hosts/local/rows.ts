import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { RowStore, StoredRow } from '../../connectors/store/row-store.ts';

/** For a run that keeps nothing. */
export const DISCARDED_ROWS: RowStore = { put: async () => {} };

/** A file of lines for each store. A row may stand twice after a crash; its id tells. */
export class FileRowStore implements RowStore {
  constructor(private readonly directory: string) {}

  async put(store: string, rows: readonly StoredRow[]): Promise<void> {
    mkdirSync(this.directory, { recursive: true });
    // The leading line break ends whatever a crash has left half written.
    appendFileSync(
      join(this.directory, `${store}.jsonl`),
      `\n${rows.map((row) => JSON.stringify(row)).join('\n')}\n`,
      { flush: true },
    );
  }
}
