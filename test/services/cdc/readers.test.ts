import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startLocked } from '../../../runtime/connectors/cdc/mysql/snapshot.ts';
import { lsnText } from '../../../runtime/connectors/cdc/postgresql/lsn.ts';
import { databaseAddress } from '../../../runtime/connectors/database/address.ts';
import { SqlTime } from '../../../runtime/values/dynamic.ts';
import { HaltError } from '../../../runtime/values/errors.ts';
import { randomBelow, seededRandom } from '../../../runtime/values/random.ts';
import { scratchFolder } from '../../support/paths.ts';
import { waitFor } from '../../support/processes.ts';
import { runTql } from '../../support/tql.ts';
import {
  DATABASE_PASSWORD,
  DATABASE_USER,
  type Database,
  type DatabaseServer,
  startMariaDb,
  startPostgres,
} from '../support/databases.ts';
import { drivenReader, operationsOf, outline, readerClause } from './driven-reader.ts';
import { columnsSql, MYSQL_VALUES, POSTGRES_VALUES, rowsSql } from './edge-values.ts';
import { fold } from './fold.ts';

const servers: Record<string, DatabaseServer> = {};
beforeAll(async () => {
  [servers.postgresql, servers.mysql] = await Promise.all([startPostgres(), startMariaDb()]);
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

const ITEMS = 'CREATE TABLE items (id int PRIMARY KEY, name varchar(20), amount int)';
const MARKER =
  'CREATE TABLE marker (componentId varchar(100) PRIMARY KEY, lastupdatedtime timestamp(6))';

async function databaseWith(dialect: string, ...statements: string[]) {
  const database = await servers[dialect].createDatabase();
  await database.run(...statements);
  return database;
}

/** A reader that has taken its place at the end of the log. */
async function startedReader(database: Database, properties = {}) {
  const driven = drivenReader(database, properties);
  expect(await driven.all()).toEqual([]);
  return driven;
}

/** A table expression with a column `seq`. */
function series({ dialect }: Database, from: number, to: number) {
  return dialect === 'mysql' ? `seq_${from}_to_${to}` : `generate_series(${from}, ${to}) seq`;
}

function keyless({ dialect }: Database, table: string, columns: string) {
  const identity = dialect === 'mysql' ? [] : [`ALTER TABLE ${table} REPLICA IDENTITY FULL`];
  return [`CREATE TABLE ${table} (${columns})`, ...identity];
}

async function presentRows(database: Database) {
  const ReplicationSlotName = `${database.name}_present`;
  return fold(await drivenReader(database, { InitialSnapshot: true, ReplicationSlotName }).all());
}

async function expectHalt(work: Promise<unknown>, message: RegExp) {
  await expect(work).rejects.toThrow(message);
  await expect(work).rejects.toBeInstanceOf(HaltError);
}

describe.each(['postgresql', 'mysql'])('the log of %s', (dialect) => {
  const isPostgres = dialect === 'postgresql';

  test('gives whole events, inside their transactions, for the wanted tables only', async () => {
    const database = await databaseWith(dialect, ITEMS, 'CREATE TABLE other (id int PRIMARY KEY)');
    const driven = await startedReader(database, {
      ExcludedTables: `${database.schema}.oth%`,
      FilterTransactionBoundaries: false,
    });
    await database.run(
      ...['INSERT INTO other VALUES (1)', 'BEGIN', "INSERT INTO items VALUES (1, '', NULL)"],
      ...['UPDATE items SET amount = 5', 'UPDATE items SET id = 2', 'DELETE FROM items', 'COMMIT'],
      ...['BEGIN', "INSERT INTO items VALUES (9, 'undone', 9)", 'ROLLBACK', 'TRUNCATE items'],
    );
    const events = await driven.all();

    const old = (...row) => (isPostgres ? [row[0], undefined, undefined] : row);
    expect(outline(events.filter(({ metadata }) => metadata.has('TableName')))).toEqual([
      ['INSERT', 'items', [1, '', null]],
      ['UPDATE', 'items', [1, '', 5], old(1, '', null)],
      ['UPDATE', 'items', [2, '', 5], old(1, '', 5)],
      ['DELETE', 'items', old(2, '', 5)],
      ['TRUNCATE', 'items', []],
    ]);
    expect(operationsOf(events).join(' ')).toBe(
      'BEGIN INSERT UPDATE UPDATE DELETE COMMIT BEGIN TRUNCATE COMMIT',
    );
    const meta = (key: string) => events.map(({ metadata }) => metadata.get(key));
    expect(meta('PK_UPDATE').slice(2, 4)).toEqual([isPostgres ? undefined : false, true]);
    expect(meta('Sequence').slice(1, 5)).toEqual([1, 2, 3, 4]);
    expect(new Set(meta('TxnID').slice(0, 6)).size).toBe(1);
    expect(meta('TxnID')[6]).not.toBe(meta('TxnID')[0]);
    expect(Math.abs(Number(meta('TimeStamp')[1]) - Date.now())).toBeLessThan(60_000);
    expect(events[1].layout.columns[0]).toMatchObject({ name: 'id', key: true, nullable: false });
    expect(events[4].layout).toBe(events[1].layout);
  });

  test('gives every value as a query does', async () => {
    const values = isPostgres ? POSTGRES_VALUES : MYSQL_VALUES;
    const database = await databaseWith(
      dialect,
      `CREATE TABLE edges (id int PRIMARY KEY, ${columnsSql(values)})`,
    );
    const driven = await startedReader(database);
    await database.run(
      ...rowsSql(values).map((row, id) => `INSERT INTO edges VALUES (${id}, ${row})`),
    );
    const logged = await driven.all();
    const ReplicationSlotName = `${database.name}_copy`;
    const copied = await drivenReader(database, {
      InitialSnapshot: true,
      ReplicationSlotName,
    }).all();

    expect(logged[0].layout).toEqual(copied[0].layout);
    const column = (events, type: string) =>
      events.map(({ data }) => data[Object.keys(values).indexOf(type) + 1]);
    for (const type of Object.keys(values))
      expect.soft(column(logged, type), type).toEqual(column(copied, type));
    expect(column(logged, 'bigint').slice(0, 4)).toEqual([
      -(2n ** 63n),
      2n ** 63n - 1n,
      2n ** 53n + 1n,
      null,
    ]);
    expect(column(logged, 'date')).toContainEqual(new SqlTime('date', '0044-03-15'));
  });

  test('gives a transaction the same in many batches and connections as in one', async () => {
    const database = await databaseWith(dialect, ITEMS, 'CREATE TABLE other (id int PRIMARY KEY)');
    const properties = { Tables: 'items', FilterTransactionBoundaries: false };
    const whole = await startedReader(database, properties);
    const cut = await startedReader(database, { ...properties, ReplicationSlotName: 'cut' });
    await database.run(
      'BEGIN',
      `INSERT INTO items SELECT seq, 'name', seq FROM ${series(database, 1, 3000)}`,
      'INSERT INTO other SELECT id FROM items',
      'UPDATE items SET amount = 0 WHERE id % 2 = 0',
      'COMMIT',
      'DELETE FROM items WHERE id = 1',
    );
    const expected = await whole.all();
    expect(expected).toHaveLength(4505);
    let batches = 0;
    const events = await cut.all(0.07, async () => {
      // In turn: the invocation ends, and a commit fails.
      await (++batches % 2 === 0 ? cut.reader.close() : cut.batch(0.03, false));
    });
    expect(batches).toBeGreaterThan(6);
    expect(events).toEqual(expected);
  });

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

  test('leaves out a transaction from its marker on, wherever batches end', async () => {
    const database = await databaseWith(dialect, ITEMS, MARKER);
    const driven = await startedReader(database, { BidirectionalMarkerTable: 'marker' });
    await database.run(
      ...['BEGIN', "INSERT INTO marker VALUES ('writer', NOW())"],
      ...[`INSERT INTO items SELECT seq, 'echo', 1 FROM ${series(database, 1, 50)}`, 'COMMIT'],
      "INSERT INTO items VALUES (51, 'own', 1)",
    );
    const events = await driven.all(0.002, () => driven.reader.close());
    expect(outline(events)).toEqual([['INSERT', 'items', [51, 'own', 1]]]);
  });

  test('reads each row by the columns that it had, and tells of DDL or stops before it', async () => {
    const database = await databaseWith(dialect, ITEMS);
    const telling = await startedReader(database, { CDDLCapture: true });
    const silent = await startedReader(database, { ReplicationSlotName: 'silent' });
    const halting = await startedReader(database, {
      ReplicationSlotName: 'halting',
      CDDLCapture: true,
      CDDLAction: 'Halt',
    });
    await database.run(
      "INSERT INTO items VALUES (1, 'a', 1)",
      'ALTER TABLE items DROP COLUMN name, ADD COLUMN price varchar(5)',
      "INSERT INTO items VALUES (2, 2, 'b')",
    );
    const events = await telling.all();
    expect(operationsOf(events)).toEqual(['INSERT', 'Alter', 'INSERT']);
    const names = ({ layout }) => layout.columns.map(({ name }) => name).join();
    expect([events[0], events[2]].map(names)).toEqual(['id,name,amount', 'id,amount,price']);
    expect(operationsOf(await silent.all())).toEqual(['INSERT', 'INSERT']);
    expect(operationsOf((await halting.batch()).events)).toEqual(['INSERT']);
    await expectHalt(halting.batch(), /items.*CDDLAction says to stop/);

    await database.run('CREATE TABLE late (id int PRIMARY KEY)', 'INSERT INTO late VALUES (1)');
    await telling.reader.close();
    expect(operationsOf(await telling.all())).toEqual(['Create', isPostgres ? 'SELECT' : 'INSERT']);
  });

  test('with Compression, gives the key and what has changed', async () => {
    const database = await databaseWith(dialect, ITEMS, "INSERT INTO items VALUES (1, 'a', 1)");
    if (isPostgres) await database.run('ALTER TABLE items REPLICA IDENTITY FULL');
    const driven = await startedReader(database, { Compression: true });
    await database.run('UPDATE items SET amount = 2', 'DELETE FROM items');
    expect(outline(await driven.all())).toEqual([
      ['UPDATE', 'items', [1, undefined, 2], [1, undefined, 1]],
      ['DELETE', 'items', [1, undefined, undefined]],
    ]);
  });

  test('halts at a missing table or privilege, and names the remedy', async () => {
    const database = await databaseWith(dialect, ITEMS);
    const halts = (properties: object, message: RegExp) =>
      expectHalt(drivenReader(database, properties).all(), message);
    await halts({ Tables: 'itmes' }, /No table matches itmes/);
    await halts({ Password: 'wrong-password' }, /^Cannot connect(?!.*wrong-password)/);
    await database.run(
      isPostgres
        ? "CREATE ROLE plain LOGIN PASSWORD 'p'"
        : "GRANT SELECT ON items TO plain@'127.0.0.1' IDENTIFIED BY 'p'",
    );
    const plain = { Username: 'plain', Password: 'p' };
    await halts(plain, isPostgres ? /ALTER ROLE plain REPLICATION/ : /GRANT REPLICATION SLAVE/);
    if (isPostgres) {
      await database.run('ALTER ROLE plain REPLICATION');
      await halts(plain, /run: CREATE PUBLICATION "\w+" FOR TABLE ONLY "public"."items"/);
    } else {
      await database.run("GRANT REPLICATION CLIENT ON *.* TO plain@'127.0.0.1'");
      const driven = drivenReader(database, plain);
      await driven.batch();
      await database.run("INSERT INTO items VALUES (1, 'a', 1)");
      await expectHalt(driven.all(), /GRANT REPLICATION SLAVE/);
    }
  });
});

describe('PostgreSQLReader', () => {
  const confirmedOf = async (database: Database) =>
    String(
      await database.run(
        `SELECT confirmed_flush_lsn FROM pg_replication_slots WHERE slot_name = '${database.name}'`,
      ),
    );

  test('acknowledges only what is committed, and lets go of the log of a quiet database', async () => {
    const database = await databaseWith('postgresql', ITEMS);
    const busy = await databaseWith('postgresql', ITEMS);
    const driven = await startedReader(database);
    const before = lsnText(driven.position.place);
    await database.run("INSERT INTO items VALUES (1, 'a', 1)");
    expect((await driven.batch(1, false)).events).toHaveLength(1);
    await driven.reader.close();
    expect(await confirmedOf(database)).toBe(before);

    expect(await driven.all()).toHaveLength(1);
    const [[end]] = await busy.run(
      "INSERT INTO items VALUES (1, 'a', 1)",
      'SELECT pg_current_wal_flush_lsn()',
    );
    expect(await driven.all()).toEqual([]);
    await driven.reader.close();
    expect(
      await database.run(`SELECT '${await confirmedOf(database)}'::pg_lsn >= '${end}'`),
    ).toEqual([['t']]);
  });

  test('marks an unchanged TOAST value as absent, unless the old row has it', async () => {
    const database = await databaseWith(
      'postgresql',
      'CREATE TABLE notes (id int PRIMARY KEY, body text, seen int, twice int GENERATED ALWAYS AS (seen * 2) STORED)',
      'ALTER TABLE notes ALTER body SET STORAGE EXTERNAL',
      "INSERT INTO notes VALUES (1, repeat('x', 9000), 0)",
    );
    const driven = await startedReader(database);
    await database.run(
      'UPDATE notes SET seen = 1',
      'ALTER TABLE notes REPLICA IDENTITY FULL',
      'UPDATE notes SET seen = 2',
    );
    expect((await driven.all()).map(({ data }) => data)).toEqual([
      [1, undefined, 1],
      [1, 'x'.repeat(9000), 2],
    ]);
  });

  test('gives partitions under their parent, heirs under their own names, and takes odd names', async () => {
    const database = await databaseWith(
      'postgresql',
      'CREATE TABLE parted (id int PRIMARY KEY) PARTITION BY RANGE (id)',
      'CREATE TABLE part1 PARTITION OF parted DEFAULT',
      `CREATE TABLE "Wi'ld ""One" (id int PRIMARY KEY, "__proto__" int)`,
      `CREATE TABLE heir (PRIMARY KEY (id)) INHERITS ("Wi'ld ""One")`,
      'INSERT INTO parted VALUES (1)',
      'INSERT INTO heir VALUES (2, 2)',
    );
    const driven = drivenReader(database, { InitialSnapshot: true, PublicationName: `P'"b, c` });
    const events = await driven.all();
    await database.run('INSERT INTO part1 VALUES (3)', `INSERT INTO "Wi'ld ""One" VALUES (4, 4)`);
    expect(outline([...events, ...(await driven.all())])).toEqual([
      ['SELECT', 'heir', [2, 2]],
      ['SELECT', 'parted', [1]],
      ['INSERT', 'parted', [3]],
      ['INSERT', `Wi'ld "One`, [4, 4]],
    ]);
  });

  test('copies a table again that has been dropped and made anew', async () => {
    const database = await databaseWith(
      'postgresql',
      ITEMS,
      "INSERT INTO items VALUES (1, 'a', 1)",
    );
    const driven = drivenReader(database, { InitialSnapshot: true });
    const events = await driven.all();
    await database.run('DROP TABLE items', ITEMS, "INSERT INTO items VALUES (2, 'b', 2)");
    await driven.reader.close();
    expect(fold([...events, ...(await driven.all())])).toEqual(await presentRows(database));
  });

  test('never publishes a table whose updates that would break', async () => {
    const database = await databaseWith('postgresql', ITEMS);
    const running = drivenReader(database, { InitialSnapshot: true });
    await running.all();
    await database.run('CREATE TABLE loose (id int)', 'INSERT INTO loose VALUES (1)');
    await running.reader.close();
    await running.all();
    const remedy = /ALTER TABLE public.loose REPLICA IDENTITY FULL/;
    expect(running.warnings).toEqual([expect.stringMatching(remedy)]);
    await expectHalt(drivenReader(database, { ReplicationSlotName: 'loose' }).all(), remedy);
    expect(await database.run('UPDATE loose SET id = 2 RETURNING id')).toEqual([['2']]);
  });

  test('halts if its slot has been read by another, is gone, or cannot be decoded', async () => {
    const database = await databaseWith('postgresql', ITEMS);
    const driven = await startedReader(database);
    await driven.reader.close();
    await database.run("INSERT INTO items VALUES (1, 'a', 1)");
    const other = drivenReader(database);
    await other.all();
    await other.reader.close();
    await expectHalt(driven.all(), /another reader has taken those changes/);
    await database.run(`SELECT pg_drop_replication_slot('${database.name}')`);
    await expectHalt(other.all(), /is gone/);

    await database.run(
      "SELECT pg_create_logical_replication_slot('foreign', 'test_decoding')",
      "SELECT pg_create_logical_replication_slot('early', 'pgoutput')",
      "INSERT INTO items VALUES (2, 'a', 1)",
    );
    const halts = (ReplicationSlotName: string, message: RegExp) =>
      expectHalt(drivenReader(database, { ReplicationSlotName }).all(), message);
    await halts('foreign', /uses test_decoding/);
    await halts('early', /changes from before the publication/);
  });

  test('names the setting of a server that keeps no logical log', async () => {
    const server = await startPostgres({ settings: { wal_level: 'replica' } });
    try {
      const database = await server.createDatabase();
      await expectHalt(drivenReader(database).all(), /ALTER SYSTEM SET wal_level = logical/);
    } finally {
      await server.stop();
    }
  });
});

describe('MySQLReader', () => {
  test('starts at a position or a time, and reads across binlogs', async () => {
    const database = await databaseWith('mysql', ITEMS);
    const driven = await startedReader(database);
    // Later than all else in the binlog, whose times must rise.
    const insertAt = (id: number) => [
      `SET timestamp = UNIX_TIMESTAMP('2037-03-01 08:00:0${id}')`,
      `INSERT INTO items VALUES (${id}, 'a', 1)`,
    ];
    await database.run(...insertAt(1), ...insertAt(2), 'FLUSH BINARY LOGS', ...insertAt(3));
    const ids = async (properties: object) =>
      (await drivenReader(database, properties).all()).map(({ data }) => data[0]);
    const { metadata } = (await driven.all())[1];
    const StartPosition = `FileName:${metadata.get('BinlogFile')};offset:${metadata.get('BinlogPosition')}`;
    expect(await ids({ StartPosition })).toEqual([2, 3]);
    expect(await ids({ StartTimestamp: '2037-MAR-01 08:00:02' })).toEqual([2, 3]);
    expect(await ids({ StartTimestamp: '2037-03-01 08:00:04' })).toEqual([]);

    const [[newest]] = await database.run('FLUSH BINARY LOGS', 'SHOW MASTER STATUS');
    await waitFor('the purge', async () => {
      const logs = await database.run(`PURGE BINARY LOGS TO '${newest}'`, 'SHOW BINARY LOGS');
      return logs.length === 1;
    });
    await expectHalt(ids({ StartPosition }), /keep binlogs for longer/);
  });

  test("reads other sessions' minimal and compressed rows, and reports their bare statements", async () => {
    const database = await databaseWith(
      'mysql',
      ITEMS,
      'CREATE TABLE plain (id int) ENGINE = MyISAM',
    );
    const driven = await startedReader(database);
    await database.run(
      'SET GLOBAL log_bin_compress = ON, GLOBAL log_bin_compress_min_len = 10',
      "INSERT INTO items VALUES (1, REPEAT('a', 20), 1)",
      'SET GLOBAL log_bin_compress = OFF',
      'INSERT INTO plain VALUES (7)',
      ...[
        "XA START 'x'",
        'INSERT INTO items (id) VALUES (2)',
        "XA END 'x'",
        "XA PREPARE 'x'",
        "XA COMMIT 'x'",
      ],
      ...['SET binlog_row_image = MINIMAL', 'UPDATE items SET amount = NULL WHERE id = 1'],
      ...['SET binlog_format = STATEMENT', 'DELETE FROM items'],
    );
    expect(outline(await driven.all())).toEqual([
      ['INSERT', 'items', [1, 'a'.repeat(20), 1]],
      ['INSERT', 'plain', [7]],
      ['INSERT', 'items', [2, null, null]],
      ['UPDATE', 'items', [1, undefined, null], [1, undefined, undefined]],
    ]);
    expect(driven.rejected).toEqual([expect.stringMatching(/items with a binlog_format other/)]);
  });

  test('names the setting that is wrong', async () => {
    const database = await databaseWith('mysql', ITEMS, 'SET GLOBAL binlog_row_metadata = NO_LOG');
    try {
      await expectHalt(drivenReader(database).all(), /SET GLOBAL binlog_row_metadata = 'FULL'/);
    } finally {
      await database.run('SET GLOBAL binlog_row_metadata = FULL');
    }
  });

  test("MySQL's way of starting a snapshot waits for a transaction in flight", async () => {
    const database = await databaseWith(
      'mysql',
      ITEMS,
      'BEGIN',
      "INSERT INTO items VALUES (1, 'a', 1)",
    );
    const [reading, watching] = [await database.connect(), await database.connect()];
    const login = {
      ConnectionURL: database.url,
      Username: DATABASE_USER,
      Password: DATABASE_PASSWORD,
    };
    const started = startLocked(reading, databaseAddress(login), [`${database.name}.items`]);
    await waitFor('the lock', async () =>
      String((await watching.query('SHOW PROCESSLIST')).rows).includes('LOCK TABLES'),
    );
    await database.run('COMMIT');
    const { file, offset } = await started;
    await database.run("INSERT INTO items VALUES (2, 'b', 2)");
    expect((await reading.query('SELECT id FROM items')).rows).toEqual([['1']]);
    const later = await drivenReader(database, { StartPosition: `${file}:${offset}` }).all();
    expect(later.map(({ data }) => data[0])).toEqual([2]);
    await Promise.all([reading.close(), watching.close()]);
  });
});
