import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../support/paths.ts';
import { startProcess, waitFor } from '../../support/processes.ts';
import { runTql } from '../../support/tql.ts';
import { DATABASE_PASSWORD, DATABASE_USER, type Database } from '../support/databases.ts';
import { mavenClassPath } from '../support/maven.ts';
import { readerClause } from './driven-reader.ts';
import { databaseWith, servers } from './servers.ts';
import { createTables, differences, Workload } from './workload.ts';

const VERSION = '3.7.1.Final';

async function startDebezium(database: Database) {
  const classPath = await mavenClassPath(`debezium-${VERSION}`, [
    `io.debezium:debezium-embedded:${VERSION}`,
    `io.debezium:debezium-connector-postgres:${VERSION}`,
    'org.slf4j:slf4j-simple:1.7.36',
  ]);
  const properties = {
    name: 'capture',
    'connector.class': 'io.debezium.connector.postgresql.PostgresConnector',
    'offset.storage': 'org.apache.kafka.connect.storage.MemoryOffsetBackingStore',
    'database.hostname': '127.0.0.1',
    'database.port': servers.postgresql.port,
    'database.user': DATABASE_USER,
    'database.password': DATABASE_PASSWORD,
    'database.dbname': database.name,
    'topic.prefix': 'shop',
    'plugin.name': 'pgoutput',
    'tombstones.on.delete': false,
  };
  const text = Object.entries(properties).map((entry) => entry.join('='));
  const file = join(scratchFolder({ 'capture.properties': text.join('\n') }), 'capture.properties');
  const source = join(import.meta.dirname, 'Capture.java');
  const engine = startProcess('java', ['-Xmx512m', '-cp', classPath, source, file]);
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
    const debezium = await startDebezium(source);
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
