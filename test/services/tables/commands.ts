import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseSchema } from '../../../runtime/formats/avro/schema.ts';
import { scratchFolder } from '../../support/paths.ts';
import { tqlc } from '../../support/processes.ts';
import { runTql } from '../../support/tql.ts';
import { DATABASE_PASSWORD, DATABASE_USER } from '../support/databases.ts';
import type { NewDatabase } from './support.ts';

function fileOf(tql: string) {
  return join(scratchFolder({ 'app.tql': tql }), 'app.tql');
}

async function problemsOf(tql: string, env = {}) {
  const { status, stdout } = await tqlc(['check', '--connect', '--json', fileOf(tql)], { env });
  const found: { severity: string; code: string; message: string }[] = JSON.parse(stdout);
  return { status, problems: found.map((each) => `${each.severity} ${each.code} ${each.message}`) };
}

export function commandTests(newDatabase: NewDatabase) {
  test('check --connect reports each kind of mapping problem, and changes nothing', async () => {
    const [from, to] = [await newDatabase(), await newDatabase()];
    const own = from.dialect === 'mysql' ? "enum('a')" : 'interval';
    await from.run(
      ...['forgotten', 'homeless', 'fine'].map(
        (name) => `CREATE TABLE ${name} (id int PRIMARY KEY)`,
      ),
      'CREATE TABLE wide (id int, extra int)',
      `CREATE TABLE mixed (word varchar(5), n int, longer varchar(20), shorter decimal(5,2), maybe int, own ${own}, spare int)`,
    );
    await to.run(
      'CREATE TABLE fine (id int PRIMARY KEY)',
      'CREATE TABLE wide (id int)',
      'CREATE TABLE mixed (word int, n text, longer varchar(10), shorter decimal(9,2), maybe int NOT NULL, own text, needed int NOT NULL)',
    );
    const { status, problems } = await problemsOf(
      `CREATE SOURCE Rows1 USING DatabaseReader (${from.properties}, Tables: '%') OUTPUT TO Raw;
       CREATE TARGET Copy USING DatabaseWriter (${to.properties}, Password: '[[vault.password]]',
         Tables: 'fine,fine; homeless,homeless; wide,wide; mixed,mixed ColumnMap(ghost=n)') INPUT FROM Raw;`,
      { TQLC_SECRET_VAULT_PASSWORD: DATABASE_PASSWORD },
    );
    expect(status).toBe(1);
    expect(problems).toEqual(
      [
        /^error missing-table .*homeless/,
        /^error unknown-column .*ghost/,
        /^warning unmapped-column .*spare/,
        /^error incompatible-type .*word/,
        /^warning suboptimal-type .*\.n /,
        /^warning target-too-small .*longer/,
        /^note target-larger .*shorter/,
        /^warning nullable-source .*maybe/,
        /^warning unsupported-type .*own/,
        /^error unmapped-column .*needed/,
        /^error too-many-columns .*wide/,
        /^error unmapped-column .*extra/,
        /^warning unmapped-table .*forgotten/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    await expect(to.run('SELECT 1 FROM chkpoint')).rejects.toThrow('exist');
  });

  test('check --connect covers typed streams, caches and connections', async () => {
    const database = await newDatabase();
    await database.run('CREATE TABLE t (user_id bigint, at date)');
    const { problems } = await problemsOf(
      `CREATE TYPE Visit (userId Long KEY, at Double); CREATE STREAM Visits OF Visit;
       CREATE EXTERNAL CACHE Known (${database.properties}, Table: 't', Columns: 'user_id, nope', KeyToMap: 'userId') OF Visit;
       CREATE CQ Look INSERT INTO Seen SELECT k.at FROM Visits v, Known k WHERE v.userId = k.userId;
       CREATE TARGET Copy USING DatabaseWriter (${database.properties}, Tables: 't') INPUT FROM Visits;
       CREATE TARGET Locked USING DatabaseWriter (${database.properties}, Password: 'hunter2', Tables: 't') INPUT FROM Visits;`,
    );
    expect(problems.filter((each) => each.startsWith('error'))).toEqual([
      expect.stringMatching(/Known: .*t has no column nope/),
      expect.stringMatching(/incompatible-type Visit.at /),
      expect.stringMatching(/Locked: Cannot connect(?!.*hunter2)/),
    ]);
  });

  test('schema prints types that take the rows, and Avro schemas', async () => {
    const database = await newDatabase();
    const odd = database.dialect === 'mysql' ? '`2 b` blob' : '"2 b" bytea';
    await database.run(
      `CREATE TABLE order_lines (id bigint PRIMARY KEY, price decimal(9,2), day date, ${odd})`,
      "INSERT INTO order_lines VALUES (9007199254740993, 1.50, '2026-03-01', NULL)",
    );
    const env = { PGPASSWORD: DATABASE_PASSWORD, MYSQL_PWD: DATABASE_PASSWORD };
    const { stdout: types } = await tqlc(['schema', database.url, '--user', DATABASE_USER], {
      env,
    });
    const tql = `${types} CREATE SOURCE Rows1 USING DatabaseReader (${database.properties}, Tables: '%') OUTPUT TO Raw;
      CREATE STREAM Lines OF OrderLines CHANGELOG FROM Raw;`;
    expect(types).toContain('  _2_b byte[] -- the column 2 b\n');
    expect((await runTql(tql.replace(/,\s+_2_b byte\[\]/, ''))).lines('Lines')).toEqual([
      '{"op":"insert","row":{"id":9007199254740993,"price":1.50,"day":"2026-03-01T00:00:00.000Z"}}',
    ]);

    const { stdout: avro } = await tqlc(['schema', fileOf(tql), '--format', 'avro']);
    expect(parseSchema(avro).kind).toBe('record');
    expect(JSON.parse(avro).fields[1].type[1]).toMatchObject({
      logicalType: 'decimal',
      precision: 9,
      scale: 2,
    });
  });
}
