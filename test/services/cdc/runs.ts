import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/paths.ts';
import { type Started, startTqlc, tqlc, waitFor } from '../../support/processes.ts';
import type { Database } from '../support/databases.ts';
import { readerClause } from './driven-reader.ts';
import { databaseWith } from './servers.ts';
import { createTables } from './workload.ts';

export const SETTLING_MILLIS_MAX = 180_000;
/** Neither UTC nor the servers' zone. */
const HOST = { env: { TZ: 'America/New_York' } };

interface Flow {
  name?: string;
  reading?: string;
  writing?: string;
}

export function flow(source: Database, target: Database, { name = '', reading, writing }: Flow) {
  const reader = readerClause(
    source,
    [`Tables: '${source.schema}.%'`, reading].filter(Boolean).join(),
  );
  const writer = [target.properties, `Tables: '${source.schema}.%,${target.schema}.%'`, writing];
  return `CREATE SOURCE Log${name} USING ${reader} OUTPUT TO Changes${name};
    CREATE TARGET Copy${name} USING DatabaseWriter (${writer.filter(Boolean)}) INPUT FROM Changes${name};`;
}

export async function pair(from: string, to: string) {
  const databases = [await databaseWith(from), await databaseWith(to)];
  for (const database of databases) await createTables(database);
  return databases;
}

/** A run that follows its sources, and can be killed and started again. */
export function following(tql: string) {
  const folder = scratchFolder({ 'app.tql': tql });
  const words = ['run', join(folder, 'app.tql'), '--state', join(folder, 'state')];
  let running: Started = startTqlc([...words, '--follow'], HOST);
  onTestFinished(() => running.stop('SIGKILL'));
  const expectAlive = () => expect(running.child.exitCode, running.output.stderr).toBe(null);
  return {
    async killAndRestart() {
      expectAlive();
      await running.stop('SIGKILL');
      running = startTqlc([...words, '--follow'], HOST);
    },
    async until(what: string, isDone: () => Promise<unknown>) {
      await waitFor(
        what,
        async () => running.child.exitCode !== null || isDone(),
        SETTLING_MILLIS_MAX,
        50,
      );
      expectAlive();
    },
    /** Kills it, and reads the logs to their ends. Returns the run's summary. */
    async finish() {
      expectAlive();
      await running.stop('SIGKILL');
      const { status, stderr } = await tqlc(words, HOST);
      expect(status, stderr).toBe(0);
      return stderr;
    },
  };
}

/** Changes with every commit of the writer. */
export async function checkpointOf(target: Database) {
  const table = target.dialect === 'mysql' ? 'CHKPOINT' : 'chkpoint';
  const rows = await target.run(`SELECT sourceposition FROM ${table}`).catch(() => []);
  return String(rows);
}
