import { expect, test } from 'vitest';
import { type DdlOperation, ddlEvent } from '../../../runtime/connectors/cdc/change-event.ts';
import { requireTable } from '../../../runtime/connectors/database/catalog.ts';
import type { Layout } from '../../../runtime/values/dynamic.ts';
import type { Database } from '../support/databases.ts';
import { eventsOf, layoutOf, linesOf, type NewDatabase, openWriter } from './support.ts';

const FIRST = layoutOf('*id integer', 'a varchar(3)', 'b integer');

function ddl(operation: DdlOperation, layout: Layout | null, statement: string | null = null) {
  return ddlEvent({ operation, table: 's.t', layout, statement });
}

function insert(layout: Layout, ...data: (string | number)[]) {
  return eventsOf('s.t', layout).insert(data);
}

async function columnsOf(database: Database) {
  const connection = await database.connect();
  const table = await requireTable(connection, { schema: database.schema, name: 't' });
  await connection.close();
  return table.columns.map(({ name }) => name).join();
}

export function schemaChangeTests(newDatabase: NewDatabase) {
  async function started(properties: object = {}) {
    const database = await newDatabase();
    const writer = openWriter(database, { CreateSchema: true, ...properties });
    await writer.write(insert(FIRST, 1, 'one', 10));
    return { database, ...writer };
  }

  test('adds, widens, renames and drops columns in step with the rows, once', async () => {
    const { database, commit } = await started();
    const added = layoutOf('*id integer', 'a varchar(9)', 'b integer', 'c text');
    const renamed = layoutOf('*id integer', 'z varchar(9)', 'b integer', 'c text');
    const dropped = layoutOf('*id integer', 'z varchar(9)', 'c text');
    const deliver = commit([
      insert(FIRST, 2, 'two', 20),
      ddl('Alter', added),
      insert(added, 3, 'three', 30, 'c3'),
      ddl('Alter', renamed),
      ddl('Alter', dropped),
      insert(dropped, 4, 'four', 'c4'),
    ]);
    await deliver();
    await deliver();
    expect(await columnsOf(database)).toBe('id,z,c');
    expect(await linesOf(database, 't')).toEqual([
      '1|one|null',
      '2|two|null',
      '3|three|c3',
      '4|four|c4',
    ]);
  });

  test('goes by a statement and the next row where DDL has no layout', async () => {
    const { database, write } = await started();
    const next = layoutOf('*id integer', 'c text', 'z varchar(5)', 'd integer');
    await write(
      ddl(
        'Alter',
        null,
        "ALTER TABLE `s`.t ADD COLUMN c text DEFAULT 'it''s, so' AFTER id, DROP b",
      ),
      ddl('Alter', null, 'alter table t change a `z` varchar(5), add d int'),
    );
    await write(insert(next, 2, 'c2', 'fives', 7));
    expect(await linesOf(database, 't', 'id, c, z, d')).toEqual([
      "1|it's, so|one|null",
      '2|c2|fives|7',
    ]);
    expect(await columnsOf(database)).toBe('id,z,c,d');
  });

  test.each([
    ['DROP a, ADD c int DEFAULT 5', ['b integer', 'c integer'], 'DROP a, ADD c int', '1|10|5'],
    ['DROP a, RENAME COLUMN b TO a', ['a integer'], 'DROP a; RENAME COLUMN b TO a', '1|10'],
  ])('does no harm where %s has been done already', async (clauses, columns, byHand, row) => {
    const { database, write } = await started();
    await database.run(...byHand.split('; ').map((each) => `ALTER TABLE t ${each}`));
    await write(ddl('Alter', layoutOf('*id integer', ...columns), `ALTER TABLE t ${clauses}`));
    expect(await linesOf(database, 't')).toEqual([row]);
  });

  test('halts where columns exchange names', async () => {
    const { database, write } = await started();
    const swapped = layoutOf('*id integer', 'b varchar(3)', 'a integer');
    const statement = 'ALTER TABLE t CHANGE a b varchar(3), CHANGE b a int';
    await expect(write(ddl('Alter', swapped, statement))).rejects.toThrow('exchanged names');
    expect(await linesOf(database, 't', 'a, b')).toEqual(['one|10']);
  });

  test('only adds columns when nothing is announced', async () => {
    const { database, write } = await started();
    await write(insert(layoutOf('*id integer', 'b integer', 'c text'), 2, 20, 'c2'));
    expect(await linesOf(database, 't')).toEqual(['1|one|10|null', '2|null|20|c2']);
  });

  test('Halt stops at DDL, and Ignore goes on with the columns that there are', async () => {
    const { database, commit } = await started({ CDDLAction: 'Halt' });
    const next = layoutOf('*id integer', 'b integer', 'c integer');
    const deliver = commit([
      insert(FIRST, 2, 'two', 20),
      ddl('Alter', next),
      insert(next, 3, 30, 9),
    ]);
    await expect(deliver()).rejects.toThrow('CDDLAction is Halt');
    expect(await linesOf(database, 't')).toEqual(['1|one|10', '2|two|20']);
    await deliver(openWriter(database, { CDDLAction: 'Ignore' }).writer);
    expect(await linesOf(database, 't')).toEqual(['1|one|10', '2|two|20', '3|null|30']);
  });

  test('drops and creates a table, but not one that other tables share', async () => {
    const { database, write } = await started();
    await write(ddl('Drop', null), ddl('Create', layoutOf('*k text')));
    expect(await columnsOf(database)).toBe('k');
    const shared = openWriter(database, { Tables: 's.%,t', CheckPointTable: 'other' });
    await shared.write(ddl('Drop', null));
    expect(shared.rejected()).toEqual([expect.stringContaining('DROP TABLE is not applied')]);
    expect(await columnsOf(database)).toBe('k');
  });
}
