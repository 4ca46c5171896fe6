// Changes that a log does not show row by row.
import { expect, test } from 'vitest';
import { drivenReader, outline } from '../cdc/driven-reader.ts';
import { replicating } from './replicating.ts';
import { linesOf, type NewDatabase } from './support.ts';

const ROWS = "INSERT INTO t VALUES (1, 'a'), (11, 'b'), (12, 'c')";
const PARTITIONED: Record<string, string[]> = {
  postgresql: [
    'CREATE TABLE t (id int PRIMARY KEY, v text) PARTITION BY RANGE (id)',
    'CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (10)',
    'CREATE TABLE mid PARTITION OF t FOR VALUES FROM (10) TO (20)',
    ROWS,
  ],
  mysql: [
    `CREATE TABLE t (id int PRIMARY KEY, v text) PARTITION BY RANGE (id)
       (PARTITION low VALUES LESS THAN (10), PARTITION mid VALUES LESS THAN (20))`,
    ROWS,
  ],
};
const SPARE = 'CREATE TABLE spare (id int PRIMARY KEY, v text)';
const ATTACH = 'ALTER TABLE t ATTACH PARTITION spare FOR VALUES FROM (20) TO (30)';

/** In turn, each with what the halt says. */
const UNLOGGED: Record<string, [cause: RegExp, ...statements: string[]][]> = {
  postgresql: [
    [/low has been truncated/, 'TRUNCATE low', "INSERT INTO t VALUES (1, 'again')"],
    [/partitions have been truncated/, 'TRUNCATE low, mid', "INSERT INTO t VALUES (13, 'd')"],
    [
      /spare has been attached/,
      'BEGIN',
      SPARE,
      "INSERT INTO spare VALUES (21, 'e')",
      ATTACH,
      'END',
    ],
    [/mid has been detached or dropped/, 'ALTER TABLE t DETACH PARTITION mid'],
    [
      /out of the publication/,
      'ALTER PUBLICATION slot DROP TABLE t',
      'DELETE FROM t WHERE id = 21',
    ],
    [/row by row/, 'ALTER TABLE t ADD n serial, ADD UNIQUE (n, id)'],
  ],
  mysql: [
    [/TRUNCATE PARTITION/, 'ALTER TABLE t TRUNCATE PARTITION low', "INSERT INTO t VALUES (1, 'x')"],
    [
      /EXCHANGE PARTITION/,
      ...[SPARE, "INSERT INTO spare VALUES (2, 'e')"],
      'ALTER TABLE t EXCHANGE PARTITION low WITH TABLE spare',
    ],
    [/DROP PARTITION/, 'ALTER TABLE t DROP PARTITION mid', 'ALTER TABLE t DROP v'],
    [/ADD n/, 'ALTER TABLE t ADD n int DEFAULT (id * 2), ADD UNIQUE (n, id)'],
  ],
};

const HARMLESS: Record<string, string[][]> = {
  postgresql: [
    ['VACUUM FULL t', SPARE, ATTACH, "INSERT INTO t VALUES (21, 'd')"],
    [
      ...['BEGIN', 'CREATE TABLE high PARTITION OF t FOR VALUES FROM (30) TO (40)'],
      ...["INSERT INTO t VALUES (31, 'e')", 'COMMIT', 'ALTER TABLE t ALTER v TYPE varchar(9)'],
    ],
    ['TRUNCATE t', ROWS],
    ['ALTER TABLE t ADD n int', 'ALTER TABLE t ALTER n SET DEFAULT 1', 'UPDATE t SET v = id'],
  ],
  mysql: [
    ['ALTER TABLE t ADD PARTITION (PARTITION high VALUES LESS THAN (30))', 'OPTIMIZE TABLE t'],
    ['ALTER TABLE t TRUNCATE PARTITION ALL', ROWS],
  ],
};

const COPY = ", UnloggedChanges: 'Copy'";

export function unloggedTests(sources: NewDatabase, targets: NewDatabase) {
  const partitioned = () => replicating(sources, targets, (dialect) => PARTITIONED[dialect]);

  test('halts when rows come or go with a partition, and copies the table again if told to', async () => {
    const { from, to, catchUp } = await partitioned();
    for (const [cause, ...statements] of UNLOGGED[from.dialect]) {
      await from.run(...statements.map((text) => text.replace('slot', from.name)));
      await expect(catchUp()).rejects.toThrow(new RegExp(`${cause.source}.*UnloggedChanges`));
      await catchUp(COPY);
      expect(await linesOf(to, 't'), cause.source).toEqual(await linesOf(from, 't'));
    }
  });

  test('fills in a new column by updates, and halts if the table has no key for that', async () => {
    const { from, to, catchUp } = await replicating(sources, targets, (dialect) => [
      ...[SPARE.replace('spare', 't'), ROWS],
      ...['CREATE TABLE bag (id int)', 'INSERT INTO bag VALUES (1), (1)'],
      ...(dialect === 'mysql' ? [] : ['ALTER TABLE bag REPLICA IDENTITY FULL']),
    ]);
    const counter = from.dialect === 'mysql' ? 'int DEFAULT (id * 2)' : 'serial';
    await from.run(
      ...[`ALTER TABLE t ADD n ${counter}`, 'DELETE FROM t WHERE id = 11'],
      ...["INSERT INTO t VALUES (2, 'new', 77)", `ALTER TABLE t ADD m ${counter}`],
    );
    const operations = (await catchUp()).rows('Raw').map(({ metadata }) => metadata.OperationName);
    expect(operations).not.toContain('TRUNCATE');
    expect(operations.filter((name) => name === 'UPDATE')).toHaveLength(3);
    expect(await linesOf(to, 't')).toEqual(await linesOf(from, 't'));

    await from.run(`ALTER TABLE bag ADD n ${counter}`);
    await expect(catchUp()).rejects.toThrow(/bag.*no key.*UnloggedChanges/);
    await catchUp(COPY);
    expect(await linesOf(to, 'bag')).toEqual(await linesOf(from, 'bag'));
  });

  test('does not take another table for the one whose name it has taken, even with no DDL', async () => {
    const database = await sources();
    await database.run(SPARE.replace('spare', 't'), SPARE, "INSERT INTO spare VALUES (1, 'a')");
    const halting = drivenReader(database, { Tables: 't' });
    const ReplicationSlotName = `${database.name}_copy`;
    const copying = drivenReader(database, {
      Tables: 't',
      ReplicationSlotName,
      UnloggedChanges: 'Copy',
    });
    for (const driven of [halting, copying]) {
      await driven.all();
      await driven.reader.close();
    }
    await database.run('DROP TABLE t', 'ALTER TABLE spare RENAME TO t');
    await expect(halting.all()).rejects.toThrow(/happened to \w+\.t\..*UnloggedChanges/);
    expect(outline(await copying.all())).toEqual([
      ['TRUNCATE', 't', []],
      ['SELECT', 't', [1, 'a']],
    ]);
  });

  test('goes on through the upkeep of partitions, and keeps dropped rows if told to', async () => {
    const { from, to, catchUp } = await partitioned();
    for (const statements of HARMLESS[from.dialect]) {
      await from.run(...statements);
      await catchUp();
      expect(await linesOf(to, 't')).toEqual(await linesOf(from, 't'));
    }
    await from.run(
      from.dialect === 'mysql' ? 'ALTER TABLE t DROP PARTITION low' : 'DROP TABLE low',
    );
    await catchUp(", UnloggedChanges: 'Ignore'");
    await catchUp();
    expect(await linesOf(to, 't', 'id')).toEqual(['1', '11', '12']);
  });
}

export function doubtfulColumnTests(sources: NewDatabase, targets: NewDatabase) {
  test('fills in a new column whose default a rewrite has lost before any row came', async () => {
    const { from, to, catchUp } = await replicating(sources, targets, () => [
      'CREATE TABLE t (id int PRIMARY KEY, v text)',
      ROWS,
    ]);
    await from.run('ALTER TABLE t ADD n int DEFAULT 5');
    await catchUp();
    await from.run('VACUUM FULL t', 'DELETE FROM t WHERE id = 1');
    await catchUp();
    expect(await linesOf(to, 't')).toEqual(['11|b|5', '12|c|5']);
  });

  test('halts where it cannot tell a column from its namesake, and copies children too', async () => {
    const cascade = 'FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE';
    const { from, to, catchUp } = await replicating(sources, targets, () => [
      ...['CREATE TABLE t (id int PRIMARY KEY, v text)', ROWS],
      ...[`CREATE TABLE child (id int PRIMARY KEY, ${cascade})`, 'INSERT INTO child VALUES (1)'],
    ]);
    await to.run(`ALTER TABLE child ADD ${cascade}`);
    await from.run(
      ...['ALTER TABLE t DROP v', 'ALTER TABLE t ADD v text', "INSERT INTO t VALUES (2, 'new')"],
      'ALTER TABLE t RENAME v TO w',
    );
    await expect(catchUp()).rejects.toThrow(/which one the log calls v.*UnloggedChanges/);
    await catchUp(COPY);
    expect(await linesOf(to, 't', 'id, w')).toEqual(await linesOf(from, 't'));
    expect(await linesOf(to, 'child')).toEqual(['1']);
  });
}
