import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { at, checkTql, compileTql, runTql } from '../support/tql.ts';
import { brief, debezium, fileSource, ITEMS, raw, runOnMessages } from './support.ts';

const MISSING = '__debezium_unavailable_value';
const FROM_FILE = `${fileSource('DebeziumParser ()')} ${ITEMS}`;
const KINDS = `CREATE TYPE Kind (kind String, label String);
  CREATE CACHE Kinds USING FileReader (directory: '.', wildcard: 'kinds.csv')
  PARSE USING DSVParser () QUERY (keytomap: 'kind') OF Kind;`;

describe('a changelog', () => {
  test('fills in what an update left out, through key changes and repeats', async () => {
    const move = debezium('u', { id: 2, kind: MISSING, qty: 2 }, { id: 1, kind: null, qty: null });
    const messages = [
      debezium('c', { id: 1, kind: 'nut', qty: 1 }),
      debezium('u', { id: 1, kind: MISSING, qty: 2 }),
      move,
      move,
      debezium('u', { id: MISSING, kind: MISSING, qty: 3 }, { id: 2 }),
    ];
    const { rows } = await runOnMessages(FROM_FILE, messages, { lanes: 3, faults: 1 });
    expect(brief(rows('Items'))).toEqual([
      'insert 1,nut,1',
      'update 1,nut,2',
      'delete 1,nut,2',
      'insert 2,nut,2',
      'update 2,nut,3',
    ]);
    expect(rows('exceptions')).toEqual([]);
  });

  test('reports a value that nothing supplies, a missing key and a bad value', async () => {
    const { rows } = await runOnMessages(FROM_FILE, [
      debezium('u', { id: 1, kind: MISSING, qty: 2 }),
      debezium('c', { code: 1 }),
      debezium('u', { id: 1, kind: 'nut', qty: 'many' }),
      debezium('d', null, { id: 1, qty: 'many' }),
    ]);
    expect(brief(rows('Items'))).toEqual(['insert 1,null,2', 'delete 1,null,2']);
    expect(rows('exceptions').map(({ message }) => message)).toEqual([
      expect.stringContaining('no value for kind'),
      expect.stringContaining('key of Item (id); its columns are code'),
      expect.stringContaining('Field qty'),
    ]);
  });

  test('needs no link after a reader with one lane, and is spread after a partitioned one', () => {
    const lanes = (tql: string) => compileTql(tql).plan.stages.map((stage) => stage.lanes);
    const filter = 'CREATE CQ Q INSERT INTO V SELECT * FROM Items WHERE qty > 1;';
    expect(lanes(FROM_FILE + filter)).toHaveLength(1);
    const kinesis = `CREATE SOURCE Log USING KinesisReader (streamName: 'changes')
      PARSE USING DebeziumParser () OUTPUT TO Raw;`;
    expect(lanes(kinesis + ITEMS + filter)[1]).toEqual({ kind: 'keyed', key: 'id' });
  });
});

describe('a live view', () => {
  test('takes fed changes, which have no previous row', async () => {
    const fed = (op: string, id: number, kind?: string) => ({
      at: at(0),
      stream: 'Items',
      event: { op, row: { id, kind, qty: 1 } },
    });
    const { rows } = await runTql(
      `${ITEMS} CREATE CQ Q INSERT INTO V SELECT kind, SUM(qty) FROM Items GROUP BY kind;`,
      { feed: [fed('insert', 1, 'a'), fed('update', 1, 'b'), fed('delete', 1)], lanes: 3 },
    );
    expect(brief(rows('V'))).toEqual(['insert a,1', 'delete a,1', 'insert b,1', 'delete b,1']);
  });

  test('leaves out a row that fails, and reports it once', async () => {
    const { rows } = await runTql(
      `${ITEMS} CREATE CQ Q INSERT INTO V SELECT id, 6 / qty FROM Items;`,
      { feed: [2, 0, 3].map((qty) => raw('UPDATE', { id: 1, qty })) },
    );
    expect(brief(rows('V'))).toEqual(['insert 1,3', 'delete 1,3', 'insert 1,2']);
    expect(rows('exceptions')).toMatchObject([{ type: 'ArithmeticException', component: 'Q' }]);
  });

  test('deletes the row as it was emitted, although DNOW() has moved on', async () => {
    const { rows } = await runTql(
      `${ITEMS} CREATE CQ Q INSERT INTO V SELECT id, DNOW() AS seen FROM Items;`,
      { feed: [raw('INSERT', { id: 1 }), { ...raw('DELETE', { id: 1 }), at: at(5) }], lanes: 2 },
    );
    expect(brief(rows('V'))).toEqual([`insert 1,${at(0)}`, `delete 1,${at(0)}`]);
  });

  test('takes back what a cache gave before it changed, after a restart', async () => {
    const tql = `${FROM_FILE} ${KINDS} CREATE CQ Q INSERT INTO V
      SELECT k.label, COUNT(*) FROM Items i JOIN Kinds k ON i.kind = k.kind GROUP BY k.label;`;
    const folder = scratchFolder();
    const run = (messages: object[], kinds: string) =>
      runOnMessages(tql, messages, {
        folder,
        state: join(folder, 'state'),
        lanes: 2,
        files: { 'kinds.csv': kinds },
      });
    const insert = debezium('c', { id: 1, kind: 'nut', qty: 1 });
    expect(brief((await run([insert], 'nut,old\n')).rows('V'))).toEqual(['insert old,1']);
    const { rows } = await run(
      [insert, debezium('u', { id: 1, kind: 'nut', qty: 2 })],
      'nut,new\n',
    );
    expect(brief(rows('V')).sort()).toEqual(['delete old,1', 'insert new,1']);
  });

  test('reports cache rows that would share its key', async () => {
    const { rows } = await runTql(
      `${ITEMS} ${KINDS} CREATE CQ Q INSERT INTO V
        SELECT i.id, k.label FROM Items i, Kinds k WHERE i.kind = k.kind;`,
      { feed: [raw('INSERT', { id: 1, kind: 'nut' })], files: { 'kinds.csv': 'nut,a\nnut,b\n' } },
    );
    expect(brief(rows('V'))).toEqual(['insert 1,b']);
    expect(rows('exceptions')).toMatchObject([{ message: expect.stringContaining('same key') }]);
  });

  test('sees as one step the changes that a window releases on draining', async () => {
    const { rows } = await runTql(
      `CREATE STREAM Raw OF Global.WAEvent;
      CREATE JUMPING WINDOW Held OVER Raw KEEP 10 ROWS;
      CREATE CQ Release INSERT INTO Released SELECT * FROM Held;
      CREATE TYPE Item (id Long KEY, qty Integer);
      CREATE STREAM Items OF Item CHANGELOG FROM Released PARTITION BY id;
      CREATE CQ Q INSERT INTO V SELECT qty, COUNT(*) FROM Items GROUP BY qty;`,
      { feed: [1, 2, 3].map((id) => raw('INSERT', { id, qty: 7 })), lanes: 3, faults: 4 },
    );
    expect(brief(rows('V'))).toEqual(['insert 7,3']);
  });

  const ORDERS = `${ITEMS} CREATE TYPE Line (no BigDecimal KEY, item Integer, units Integer);
    CREATE STREAM Lines OF Line CHANGELOG FROM Raw TABLE 'lines';`;

  test.each([
    ['SELECT qty, id FROM Items', 'id'],
    ['SELECT COUNT(*) AS n, qty / 2 AS half FROM Items GROUP BY half', 'half'],
    ['SELECT MAX(id) AS top FROM Items', ''],
    ['SELECT DISTINCT kind, qty FROM Items', 'kind,qty'],
    ['SELECT i.id, l.no FROM Items i JOIN Lines l ON l.item = i.id', 'no'],
    ['SELECT l.no, i.kind FROM Lines l LEFT JOIN Items i ON l.item = i.id', 'no'],
    ['SELECT i.id, l.no FROM Items i LEFT JOIN Lines l ON l.item = i.id', 'id,no'],
    ['SELECT i.id, l.units FROM Items i, Lines l WHERE l.no = i.qty', 'id'],
  ])('%s is keyed by [%s]', (select, keys) => {
    const { streams } = compileTql(`${ORDERS} CREATE CQ Q INSERT INTO V ${select};`).plan
      .application;
    const type = streams.find(({ name }) => name === 'V')?.type;
    const fields = type?.kind === 'Change' ? type.row.fields : undefined;
    expect(fields?.flatMap(({ name, key }) => (key ? name : [])).join()).toBe(keys);
  });

  const view = (select: string) => `CREATE CQ Q INSERT INTO V ${select};`;

  test.each([
    [view('SELECT kind FROM Items'), 'does not select id of Items'],
    [view('SELECT COUNT(*) FROM Items GROUP BY kind'), 'does not select kind'],
    [view('SELECT i.id FROM Items i JOIN Lines l ON l.item = i.id'), 'does not select no of Lines'],
    [view('SELECT * FROM Items LIMIT 3'), 'cannot have LIMIT'],
    [view('SELECT * FROM Items i FULL JOIN Lines l ON l.item = i.id'), 'a FULL join'],
    [view('SELECT id FROM Items WHERE TO_LONG(DNOW()) > id'), 'DNOW()'],
    [view('SELECT i.id FROM Items i, Raw r'), 'can be joined only with'],
    [
      `${KINDS} ${view('SELECT * FROM Kinds k LEFT JOIN Items i ON i.kind = k.kind')}`,
      'outer join',
    ],
    [`CREATE STREAM V OF Item; ${view('SELECT * FROM Items')}`, 'gives a changelog'],
    ['CREATE CQ Q INSERT INTO Items SELECT * FROM Lines;', 'cannot write to it'],
    ['CREATE TYPE T (a Long); CREATE STREAM S OF T CHANGELOG FROM Raw;', 'no KEY field'],
    ['CREATE STREAM S OF Item CHANGELOG FROM Items;', 'made from change events'],
  ])('refuses %s', (tql, message) => {
    expect(checkTql(ORDERS + tql)).toContainEqual(
      expect.objectContaining({ severity: 'error', message: expect.stringContaining(message) }),
    );
  });
});

describe('OUTPUT TO ... MAP', () => {
  const messages = ['items', 'Items', 'orders'].map((table, id) => ({
    ...debezium('c', { QTY: 5, id }),
    source: { db: 'shop', schema: 'public', table },
  }));

  test('picks a table, and binds it to a type where the stream has one', async () => {
    const outputs = `OUTPUT TO Everything, Whole MAP (table: 'public.orders'),
      OUTPUT TO Typed MAP (Table: 'shop.public.ITEMS'),
      OUTPUT TO Exact (id Long) MAP (Table: 'p%."Items"'),
      OUTPUT TO Other MAP (Table: 'private.items')`;
    const { rows } = await runOnMessages(
      `CREATE STREAM Typed (id Long, qty String); ${fileSource('DebeziumParser ()', outputs)}`,
      messages,
    );
    expect(rows('Everything')).toHaveLength(3);
    expect(rows('Whole')).toMatchObject([{ data: [5, 2] }]);
    expect(rows('Typed')).toEqual([0, 1].map((id) => ({ id, qty: '5' })));
    expect(rows('Exact')).toEqual([{ id: 1 }]);
    expect(rows('Other')).toEqual([]);
  });

  test.each([
    [fileSource('DebeziumParser ()', "OUTPUT TO A MAP (Tabel: 'x')"), 'one property'],
    [fileSource('JSONParser ()', "OUTPUT TO A MAP (Table: 'x')"), 'gives JsonNodeEvent'],
  ])('refuses %s', (tql, message) => {
    expect(checkTql(tql)).toMatchObject([{ message: expect.stringContaining(message) }]);
  });
});
