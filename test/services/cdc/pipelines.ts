import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from '../../support/paths.ts';
import { mustRun, TQLC, waitFor } from '../../support/processes.ts';
import { runTql } from '../../support/tql.ts';
import { lintTemplate } from '../support/cfn-lint.ts';
import { DATABASE_PASSWORD } from '../support/databases.ts';
import { startLocalStack } from '../support/localstack.ts';
import { readerClause } from './driven-reader.ts';
import { checkpointOf, flow, following, pair, SETTLING_MILLIS_MAX } from './runs.ts';
import { databaseWith, ITEMS, series, servers } from './servers.ts';
import { differences, Workload } from './workload.ts';

const CHANGES = 200_000;

export function pipelineTests() {
  test.each([
    ['postgresql', 'postgresql'],
    ['postgresql', 'mysql'],
    ['mysql', 'postgresql'],
  ])('%s to %s ends with equal tables, despite kills and restarts', async (from, to) => {
    const [source, target] = await pair(from, to);
    const workload = new Workload(source, from.length + to.length * 3);
    await workload.runTo(CHANGES * 0.15);
    const run = following(flow(source, target, { reading: 'InitialSnapshot: true' }));

    // Each blow comes just after a commit, while the workload runs. The first hits the snapshot.
    const restart = (how: 'clean' | 'crash') => async () => {
      for (const dialect of new Set([from, to])) await servers[dialect].restart(how);
    };
    const kill = run.killAndRestart;
    const blows = [kill, kill, restart('crash'), kill, restart('clean'), kill, kill];
    for (const [index, blow] of blows.entries()) {
      const before = await checkpointOf(target);
      const writing = workload.runTo(CHANGES * (0.15 + (0.85 * (index + 1)) / blows.length));
      await run.until('a commit', async () => ![before, ''].includes(await checkpointOf(target)));
      await blow();
      await writing;
    }

    await run.finish();
    expect(workload.changes).toBeGreaterThanOrEqual(CHANGES);
    expect(await differences(source, target)).toEqual([]);
  });

  test('the example copies and follows a shop, and masks its customers', async () => {
    const example = join(ROOT, 'examples/replication');
    const statements = readFileSync(join(example, 'shop.sql'), 'utf8').split(';');
    const source = await databaseWith('postgresql', ...statements.slice(0, -1));
    const target = await databaseWith('mysql');
    const words = ['run', join(example, 'app.tql'), '--state', scratchFolder()];
    const variables = ['--var', `source=${source.url}`, '--var', `target=${target.url}`];
    const env = {
      TQLC_SECRET_SHOP_PASSWORD: DATABASE_PASSWORD,
      TQLC_SECRET_REPLICA_PASSWORD: DATABASE_PASSWORD,
    };
    const replicate = () => mustRun(process.execPath, [TQLC, ...words, ...variables], { env });
    await replicate();
    await source.run(
      "UPDATE customers SET email = 'moved@example.org'",
      'INSERT INTO customers VALUES (2, NULL, NULL)',
      'DELETE FROM customers WHERE id = 2',
    );
    await replicate();
    expect(await target.run('SELECT * FROM customers')).toEqual([
      ['1', 'mxxxx@example.org', 'xxxx-xxxx-xxxx-1234'],
    ]);
    expect(await target.run('SELECT * FROM orders')).toEqual([['10', '1', '19.99']]);
  });

  test.each(['postgresql', 'mysql'])(
    'a transaction of %s that is larger than the heap goes through',
    async (dialect) => {
      const source = await databaseWith(
        dialect,
        'CREATE TABLE pages (id int PRIMARY KEY, body text)',
      );
      const tql = `CREATE SOURCE Log USING ${readerClause(source, "Tables: 'pages'")} OUTPUT TO Changes;
      CREATE CQ Pick INSERT INTO Sizes SELECT TO_STRING(data[1]).length() AS size FROM Changes;`;
      const folder = scratchFolder({ 'app.tql': tql });
      const words = ['run', join(folder, 'app.tql'), '--state', join(folder, 'state')];
      const read = () =>
        mustRun(process.execPath, ['--max-old-space-size=96', TQLC, ...words, '--print', 'Sizes']);
      await read();
      await source.run(
        `INSERT INTO pages SELECT seq, REPEAT('x', 50000) FROM ${series(source, 1, 4000)}`,
      );
      expect(await read()).toBe('{"size":50000}\n'.repeat(4000));
    },
  );

  test.each([
    ['postgresql', 'mysql'],
    ['mysql', 'postgresql'],
  ])('new tables and columns go from %s to %s', async (from, to) => {
    const source = await databaseWith(from, ITEMS, "INSERT INTO items VALUES (1, 'a', 1)");
    const target = await databaseWith(to, ITEMS);
    const tql = flow(source, target, { reading: 'InitialSnapshot: true, CDDLCapture: true' });
    const state = scratchFolder();
    await runTql(tql, { state });
    await source.run(
      'ALTER TABLE items ADD COLUMN price numeric(8,2)',
      "INSERT INTO items VALUES (2, 'b', 2, 2.5)",
      'ALTER TABLE items DROP COLUMN name',
      'UPDATE items SET price = 1 WHERE id = 1',
      'CREATE TABLE late (id int PRIMARY KEY, note varchar(9))',
      "INSERT INTO late VALUES (1, 'new')",
    );
    await runTql(tql, { state });
    expect(await differences(source, target, ['items', 'late'])).toEqual([]);
  });

  test('bidirectional replication settles with no echo', async () => {
    const table = 'CREATE TABLE items (id int PRIMARY KEY, edits int)';
    const sides = [await databaseWith('postgresql', table), await databaseWith('mysql', table)];
    const marked = {
      reading: "BidirectionalMarkerTable: 'marker'",
      writing: "BidirectionalMarkerTable: 'marker'",
    };
    const run = following(
      flow(sides[0], sides[1], { ...marked, name: 'There' }) +
        flow(sides[1], sides[0], { ...marked, name: 'Back' }),
    );
    const areEqual = async () => (await differences(sides[0], sides[1], ['items'])).length === 0;
    // Both readers take their places before anything is written.
    await run.finish();
    await run.killAndRestart();

    for (const round of [0, 1, 2]) {
      for (const [index, side] of sides.entries()) {
        const first = (round * 2 + index) * 1000;
        await side.run(`INSERT INTO items SELECT seq, 0 FROM ${series(side, first, first + 999)}`);
      }
      await run.until('the inserts', areEqual);
      // Each side changes rows that came from the other.
      for (const [index, side] of sides.entries()) {
        const others = `id % 2000 ${index === 0 ? '>=' : '<'} 1000`;
        await side.run(
          `UPDATE items SET edits = edits + 1 WHERE ${others}`,
          `DELETE FROM items WHERE ${others} AND id % 10 = ${round}`,
        );
      }
      await run.killAndRestart();
      await run.until('the updates', areEqual);
    }

    await run.finish();
    const checkpoints = await Promise.all(sides.map(checkpointOf));
    expect(await run.finish()).toMatch(/\b0 events/);
    expect(await Promise.all(sides.map(checkpointOf))).toEqual(checkpoints);
    expect(await areEqual()).toBe(true);
    expect(await sides[0].run('SELECT count(*), sum(edits) FROM items')).toEqual([
      ['4800', '9200'],
    ]);
  });

  test('PostgreSQL to MariaDB runs on LocalStack, although its function is killed', async () => {
    const localstack = await startLocalStack();
    onTestFinished(localstack.stop);
    const [source, target] = await pair('postgresql', 'mysql');
    const workload = new Workload(source, 11);
    await workload.runTo(10_000);
    await new SecretsManagerClient(localstack.aws).send(
      new CreateSecretCommand({ Name: 'shop.password', SecretString: DATABASE_PASSWORD }),
    );
    const tql = flow(source, target, { reading: 'InitialSnapshot: true, PollSeconds: 1' });
    const folder = scratchFolder({
      'shop.tql': tql.replaceAll(DATABASE_PASSWORD, '[[shop.password]]'),
    });
    const { outputs, template } = await localstack.deploy({
      tql: join(folder, 'shop.tql'),
      timeout: 10,
    });

    const settled = (what: string, isDone: () => Promise<unknown>, pauseMillis: number) =>
      waitFor(what, isDone, SETTLING_MILLIS_MAX, pauseMillis);
    await settled('the first commit', () => checkpointOf(target), 50);
    const writing = workload.runTo(40_000);
    expect(localstack.killFunctions()).toBeGreaterThan(0);
    await writing;
    const areEqual = async () => (await differences(source, target)).length === 0;
    await settled('equal tables', areEqual, 1000);

    // The database is now quiet, and the slot must still follow the log that others write.
    const other = await databaseWith('postgresql', 'CREATE TABLE noise (id int)');
    const [[end]] = await other.run('SELECT pg_current_wal_flush_lsn()');
    const slot = `SELECT 1 FROM pg_replication_slots WHERE slot_name = '${source.name}' AND confirmed_flush_lsn >= '${end}'`;
    await settled('the slot to move on', async () => (await source.run(slot)).length > 0, 500);
    expect(await localstack.storeRows(outputs.Storeexceptions)).toEqual([]);
    await lintTemplate(template);
  });
}
