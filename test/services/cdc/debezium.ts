import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../support/paths.ts';
import { waitFor } from '../../support/processes.ts';
import { runTql } from '../../support/tql.ts';
import type { Database } from '../support/databases.ts';
import { startDebezium } from '../support/debezium.ts';
import { readerClause } from './driven-reader.ts';
import { databaseWith } from './servers.ts';
import { createTables, differences, Workload } from './workload.ts';

async function debeziumOn(database: Database) {
  const engine = await startDebezium(database, scratchFolder());
  onTestFinished(() => engine.stop('SIGKILL'));
  return {
    async until(what: string, isDone: () => unknown) {
      await waitFor(what, async () => engine.child.exitCode !== null || (await isDone()));
      expect(engine.child.exitCode, engine.output.stderr.slice(-3000)).toBe(null);
    },
    messages: () => engine.output.stdout,
  };
}

export function debeziumTests() {
  test("Debezium's own messages give the same tables as PostgreSQLReader", async () => {
    const databases = [];
    for (const _ of ['source', 'ours', 'theirs']) {
      databases.push(await databaseWith('postgresql'));
      await createTables(databases.at(-1));
    }
    const [source, ours, theirs] = databases;
    // Debezium gives a key change as a delete and an insert, which lacks any unchanged TOAST value.
    await source.run('ALTER TABLE accounts REPLICA IDENTITY FULL');
    const writer = (target: Database) =>
      `CREATE TARGET Copy USING DatabaseWriter (${target.properties}, Tables: 'public.%,public.%') INPUT FROM Changes;`;
    const state = scratchFolder();
    const reader = readerClause(source, "Tables: 'public.%', InitialSnapshot: true");
    const replicate = () =>
      runTql(`CREATE SOURCE Log USING ${reader} OUTPUT TO Changes; ${writer(ours)}`, { state });

    const workload = new Workload(source, 5);
    await workload.runTo(1500);
    await replicate();
    const debezium = await debeziumOn(source);
    const streaming = "SELECT 1 FROM pg_replication_slots WHERE slot_name = 'debezium' AND active";
    await debezium.until(
      'its snapshot',
      async () =>
        debezium.messages().includes('"snapshot":"last"') &&
        (await source.run(streaming)).length > 0,
    );
    await workload.runTo(6000);
    await source.run("INSERT INTO accounts VALUES (0, 0, 'the last change')");
    await debezium.until('the last change', () =>
      /the last change.*\n$/.test(debezium.messages().slice(-5000)),
    );
    await replicate();
    const parsed = await runTql(
      `CREATE SOURCE Log USING FileReader (directory: '.', wildcard: 'messages.json', positionByEOF: false)
         PARSE USING DebeziumParser () OUTPUT TO Changes; ${writer(theirs)}`,
      { files: { 'messages.json': debezium.messages() } },
    );

    expect(parsed.rows('exceptions').slice(0, 3)).toEqual([]);
    expect(await differences(ours, theirs)).toEqual([]);
    expect(await differences(source, ours)).toEqual([]);
  });
}
