// Real migrations, made while the reader stands still, so that the catalog is ahead of the log.
import { expect, test } from 'vitest';
import { replicating } from './replicating.ts';
import { linesOf, type NewDatabase } from './support.ts';

const COLUMNS = '(id int PRIMARY KEY, a decimal(10,2) NOT NULL, b varchar(3))';

/** A migration of the table `t`, after which it has these columns. */
type Migration = readonly [columns: string, ...statements: string[]];

const EITHER: Record<string, Migration> = {
  readded: ['a, b', 'ALTER TABLE t DROP a', 'ALTER TABLE t ADD a int', 'UPDATE t SET b = NULL'],
  moved_aside: ['a, old, b', 'ALTER TABLE t RENAME COLUMN b TO old', 'ALTER TABLE t ADD b int'],
  renamed_and_added: ['z, c', 'ALTER TABLE t RENAME COLUMN b TO z', 'ALTER TABLE t ADD c int'],
  last_exchanged: ['a, c', 'ALTER TABLE t DROP b', 'ALTER TABLE t ADD c varchar(3)'],
  replaced: [
    'a, b',
    'UPDATE t SET a = 2',
    'ALTER TABLE t ADD fresh int',
    'UPDATE t SET fresh = 5',
    'ALTER TABLE t DROP b',
    'ALTER TABLE t RENAME COLUMN fresh TO b',
  ],
  superseded: [
    'old, b',
    'ALTER TABLE t ADD fresh int',
    'UPDATE t SET fresh = 5',
    'ALTER TABLE t RENAME COLUMN b TO old',
    'ALTER TABLE t RENAME COLUMN fresh TO b',
  ],
};

const POSTGRES: Record<string, Migration> = {
  loosened: ['a', 'ALTER TABLE t ALTER a DROP NOT NULL', 'INSERT INTO t (id) VALUES (2)'],
  renamed_and_retyped: ['z', 'ALTER TABLE t RENAME b TO z', 'ALTER TABLE t ALTER z TYPE text'],
  defaulted_and_renamed: [
    'a, d',
    'ALTER TABLE t ADD c int DEFAULT 5',
    'INSERT INTO t (id, a) VALUES (2, 2)',
    'ALTER TABLE t RENAME c TO d',
  ],
  renamed_twice: [
    'd, c',
    'ALTER TABLE t RENAME b TO c',
    "INSERT INTO t VALUES (2, 2, 'two')",
    'ALTER TABLE t RENAME c TO d',
    'ALTER TABLE t ADD c varchar(3)',
  ],
  parted: ['a, c', 'ALTER TABLE t ADD c int DEFAULT 5'],
  remade: ['x, y, z', 'DROP TABLE t', 'CREATE TABLE t (id int PRIMARY KEY, x text, y text, z int)'],
};

const MYSQL: Record<string, Migration> = {
  widened: [
    'a',
    'UPDATE t SET a = 2',
    'ALTER TABLE t MODIFY a decimal(12,4) NOT NULL',
    'INSERT INTO t (id, a) VALUES (2, 1.2345)',
  ],
  defaulted: [
    'c, d, e, f, g, h, i, j',
    '-- Two at once.\nALTER TABLE t ADD (c int DEFAULT 5, d int NOT NULL)',
    `ALTER TABLE t ADD e enum('u','v') NOT NULL, ADD f varchar(9) DEFAULT "a\\\\b #", ADD g int DEFAULT (7),
       ADD h text COMMENT 'no default 3', ADD i decimal(3,2) DEFAULT .5, ADD j double DEFAULT 1e3`,
  ],
};

export function migrationTests(sources: NewDatabase, targets: NewDatabase) {
  test('columns keep their values through migrations of several steps', async () => {
    const migrationsOf = (dialect: string) =>
      Object.entries({ ...EITHER, ...(dialect === 'mysql' ? MYSQL : POSTGRES) });
    const { from, to, catchUp } = await replicating(sources, targets, (dialect) =>
      migrationsOf(dialect).flatMap(([name]) => [
        ...(name === 'parted'
          ? [
              `CREATE TABLE parted ${COLUMNS} PARTITION BY RANGE (id)`,
              'CREATE TABLE part PARTITION OF parted DEFAULT',
            ]
          : [`CREATE TABLE ${name} ${COLUMNS}`]),
        `INSERT INTO ${name} VALUES (1, 1.25, 'x'), (9, 9, 'y')`,
      ]),
    );
    for (const [name, [, ...statements]] of migrationsOf(from.dialect)) {
      await from.run(...statements.map((text) => text.replace(/\bt\b/, name)));
      await from.run(`DELETE FROM ${name} WHERE id = 9`);
    }
    await catchUp();
    for (const [name, [columns]] of migrationsOf(from.dialect)) {
      const expected = await linesOf(from, name, `id, ${columns}`);
      expect(await linesOf(to, name, `id, ${columns}`), name).toEqual(expected);
    }
  });

  test('a renamed table is copied, or else waited for, and never left half full', async () => {
    const { from, to, catchUp } = await replicating(sources, targets, () => [
      `CREATE TABLE t ${COLUMNS}`,
      "INSERT INTO t VALUES (1, 1, 'x')",
    ]);
    await from.run('ALTER TABLE t RENAME TO u', "INSERT INTO u VALUES (2, 2, 'y')");
    if (from.dialect === 'mysql') {
      await expect(catchUp()).rejects.toThrow(/Rename its copy to public.u/);
      await to.run('ALTER TABLE t RENAME TO u');
    }
    await catchUp();
    expect(await linesOf(to, 'u')).toEqual(['1|1.00|x', '2|2.00|y']);
  });
}
