import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../support/paths.ts';
import { runTql } from '../../support/tql.ts';
import { linesOf, type NewDatabase } from './support.ts';

export function replicationTests(sources: NewDatabase, targets: NewDatabase) {
  test("the target's table follows real DDL, defaults included", async () => {
    const [from, to] = [await sources(), await targets()];
    const isPostgres = from.dialect === 'postgresql';
    const reader = isPostgres
      ? `PostgreSQLReader (ReplicationSlotName: '${from.name}',`
      : 'MySQLReader (';
    const tql = `CREATE SOURCE Log USING ${reader} ${from.properties}, Tables: '${from.schema}.%', CDDLCapture: true) OUTPUT TO Raw;
      CREATE TARGET Copy USING DatabaseWriter (${to.properties}, Tables: '${from.schema}.%,${to.schema}.%', CreateSchema: true) INPUT FROM Raw;`;
    const state = join(scratchFolder(), 'state');
    const after = async (...statements: string[]) => {
      await from.run(...statements);
      await runTql(tql, { state, faults: 2 });
    };
    await after('CREATE TABLE t (id int PRIMARY KEY, a varchar(3), b int)');
    await after("INSERT INTO t VALUES (1, 'one', 10)");
    await after(
      "ALTER TABLE t ADD c varchar(9) NOT NULL DEFAULT 'it''s'",
      "INSERT INTO t VALUES (2, 'two', 20, 'c2')",
    );
    await after(
      isPostgres ? 'ALTER TABLE t ALTER a TYPE varchar(9)' : 'ALTER TABLE t MODIFY a varchar(9)',
      "INSERT INTO t VALUES (3, 'three', 30, 'c3')",
      'ALTER TABLE t RENAME COLUMN a TO z',
      'UPDATE t SET b = 21 WHERE id = 2',
      'ALTER TABLE t DROP COLUMN b',
      "INSERT INTO t VALUES (4, 'four', 'c4')",
    );
    expect(await linesOf(to, 't', 'id, z, c')).toEqual([
      "1|one|it's",
      '2|two|c2',
      '3|three|c3',
      '4|four|c4',
    ]);
    expect(await linesOf(to, 't')).toEqual(await linesOf(from, 't'));
    await after('TRUNCATE t');
    expect(await linesOf(to, 't')).toEqual([]);
  });
}
