import { expect, test } from 'vitest';
import { randomBelow, seededRandom } from '../../../runtime/values/random.ts';
import { scratchFolder } from '../../support/paths.ts';
import { runTql } from '../../support/tql.ts';
import { drivenReader, operationsOf, outline, readerClause } from './driven-reader.ts';
import { columnsSql, MYSQL_VALUES, POSTGRES_VALUES, rowsSql } from './edge-values.ts';
import { fold } from './fold.ts';

import {
  databaseWith,
  expectHalt,
  ITEMS,
  keyless,
  presentRows,
  series,
  servers,
} from './servers.ts';

export function snapshotTests(dialect: string) {
  const isPostgres = dialect === 'postgresql';

  test('hands over from a snapshot that is interrupted again and again, with no gap and no repeat', async () => {
    const database = await servers[dialect].createDatabase();
    const values = isPostgres ? POSTGRES_VALUES : MYSQL_VALUES;
    const collation = isPostgres ? '"en-x-icu"' : 'utf8mb4_general_ci';
    const rank = isPostgres ? 'real' : "enum('9', '1', '5')";
    const long = isPostgres
      ? "(SELECT string_agg(md5(n::text), '') FROM generate_series(seq, seq + 99) n)"
      : "REPEAT('x', 100)";
    const word = "CONCAT(SUBSTRING('aAbBéZ_', seq % 7 + 1, 1), seq)";
    const numbers = series(database, 1, 400);
    await database.run(
      'CREATE TABLE a_numbered (id bigint PRIMARY KEY, amount int, long_text text)',
      `CREATE TABLE b_worded (word varchar(30) COLLATE ${collation}, id int, amount int, PRIMARY KEY (word, id))`,
      `CREATE TABLE c_ranked (place ${rank}, id int, amount int, PRIMARY KEY (place, id))`,
      ...keyless(database, 'd_keyless', 'id int, amount int'),
      ...keyless(database, 'e_edges', `id int, amount int, ${columnsSql(values)}`),
      `INSERT INTO a_numbered SELECT seq * 1000, 0, ${long} FROM ${numbers}`,
      `INSERT INTO b_worded SELECT ${word}, seq * 1000, 0 FROM ${numbers}`,
      `INSERT INTO c_ranked SELECT '5', seq * 1000, 0 FROM ${numbers}`,
      `INSERT INTO c_ranked SELECT '9', seq * 1000 + 500000, 0 FROM ${series(database, 1, 50)}`,
      `INSERT INTO d_keyless SELECT seq % 100 * 4000, 0 FROM ${numbers}`,
      ...[0, 1, 2, 3, 4, 5].flatMap((round) =>
        rowsSql(values).map(
          (row, id) => `INSERT INTO e_edges VALUES (${(round * 8 + id) * 8000}, 0, ${row})`,
        ),
      ),
    );
    const random = seededRandom(7);
    let round = 0;
    const change = async (table: string) => {
      const near = () => {
        const id = randomBelow(random, 400) * 1000;
        return `id BETWEEN ${id} AND ${id + 15_000}`;
      };
      // Each round has its own remainder, so no two keys ever meet.
      const moved = `399000 - id + ${round}`;
      const renamed = table === 'b_worded' ? ", word = CONCAT('B', word)" : '';
      await database.run(
        'BEGIN',
        `UPDATE ${table} SET amount = amount + 1 WHERE ${near()} OR id % 3 = 0`,
        `UPDATE ${table} SET id = ${moved}${renamed} WHERE ${near()} AND id % 1000 = 0`,
        `DELETE FROM ${table} WHERE ${near()} AND id % 7 = 0`,
        'COMMIT',
      );
    };

    const driven = drivenReader(database, { InitialSnapshot: true });
    const events = [];
    const interrupted = new Set();
    while (!driven.position || driven.position.copy) {
      const isEdges = driven.position?.copy.tables.length === 1;
      const batch = await driven.batch(isEdges ? 0.12 : 0.5);
      events.push(...batch.events);
      if (!operationsOf(batch.events).includes('SELECT') || !driven.position.copy) continue;
      round++;
      for (const table of ['a_numbered', 'b_worded', 'c_ranked', 'd_keyless', 'e_edges'])
        await change(table);
      await database.run(`INSERT INTO d_keyless VALUES (${round}, 0), (${round}, 0)`);
      // The other pages come from a snapshot that stays open.
      if (interrupted.has(driven.position.copy.tables[0]) && round % 2 === 0) continue;
      await driven.reader.close();
      if (driven.position.copy.bookmark) interrupted.add(driven.position.copy.tables[0]);
    }
    events.push(...(await driven.all()));

    expect(interrupted.size).toBe(5);
    expect(fold(events)).toEqual(await presentRows(database));
  });

  test('copies parents before their children, and a great many equal rows once each', async () => {
    const database = await databaseWith(
      dialect,
      'CREATE TABLE z_parent (id int PRIMARY KEY)',
      'CREATE TABLE child (id int PRIMARY KEY, parent int, FOREIGN KEY (parent) REFERENCES z_parent (id))',
      'INSERT INTO z_parent VALUES (1)',
      'INSERT INTO child VALUES (2, 1)',
    );
    await database.run(
      ...keyless(database, 'zz_equal', 'amount int'),
      `INSERT INTO zz_equal SELECT seq % 2 FROM ${series(database, 1, 5000)}`,
    );
    const events = await drivenReader(database, { InitialSnapshot: true }).all();
    expect(outline(events.slice(0, 2))).toEqual([
      ['SELECT', 'z_parent', [1]],
      ['SELECT', 'child', [2, 1]],
    ]);
    expect(events).toHaveLength(5002);
  });

  test('gives the same rows with lanes and faults, and goes on from its state', async () => {
    const database = await databaseWith(dialect, ITEMS);
    await database.run(`INSERT INTO items SELECT seq, 'a', 1 FROM ${series(database, 1, 12_000)}`);
    const tql = `CREATE SOURCE Log USING ${readerClause(database, "Tables: 'items', InitialSnapshot: true")} OUTPUT TO Changes;
      CREATE CQ Pick INSERT INTO Ids SELECT TO_INT(data[0]) AS id FROM Changes;`;
    const state = scratchFolder();
    const run = async (faults: number) =>
      (await runTql(tql, { state, lanes: 2, faults })).rows('Ids').map(({ id }) => id);
    const range = (from: number, count: number) =>
      Array.from({ length: count }, (_, n) => from + n);

    expect(await run(1)).toEqual(range(1, 12_000));
    await database.run(
      `INSERT INTO items SELECT seq, 'b', 1 FROM ${series(database, 12_001, 60_000)}`,
    );
    expect(await run(2)).toEqual(range(12_001, 48_000));
    expect(await run(3)).toEqual([]);
  });

  test('loses and repeats nothing when the application halts in the middle of a page', async () => {
    const database = await databaseWith(dialect, ITEMS);
    await database.run(
      `INSERT INTO items SELECT seq, 'a', seq % 150 FROM ${series(database, 1, 200)}`,
    );
    const tql = `CREATE APPLICATION Halting EXCEPTIONHANDLER (ArithmeticException: 'CRASH');
      CREATE SOURCE Log USING ${readerClause(database, "Tables: 'items', InitialSnapshot: true")} OUTPUT TO Changes;
      CREATE CQ Divide INSERT INTO Shares SELECT TO_INT(data[0]) AS id, 1 / TO_INT(data[2]) AS share FROM Changes;
      CREATE TARGET Shown USING SysOut (name: 'share') INPUT FROM Shares;
      END APPLICATION Halting;`;
    let printed = '';
    const print = async (text: string) => {
      printed += text;
    };
    const state = scratchFolder();
    await expectHalt(runTql(tql, { state, print }), /zero/);
    await database.run('UPDATE items SET amount = 1 WHERE id IN (7, 150)');
    await runTql(tql, { state, print });
    const ids = [...printed.matchAll(/id: (\d+)/g)].map(([, id]) => Number(id));
    const range = (from: number) => Array.from({ length: 100 }, (_, index) => from + index);
    expect(ids).toEqual([...range(1), 7, ...range(101)]);
  });
}
