import { expect, test } from 'vitest';
import { at, checkTql, compileTql, runTql } from '../support/tql.ts';

const STREAMS = `CREATE STREAM A (k String, o Object, n Integer); CREATE STREAM B (k String, o Object, n Long);
  CREATE WINDOW W OVER B KEEP WITHIN 1 HOUR;`;
const query = (select: string) => `${STREAMS} CREATE CQ Q INSERT INTO T SELECT ${select};`;

const feed = [
  ['B', 'ab', 1],
  ['B', 'É', { x: 1, y: 2 }],
  ['B', null, null],
  ['A', 'AB', '1'],
  ['A', 'ab', 1.0],
  ['A', 'é', { y: 2, x: 1 }],
  ['A', null, null],
].map(([stream, k, o], n) => ({ at: at(n), stream, event: { k, o, n } }));

test.each([
  ['a.k.equals(b.k)', [null, 0, null, null]],
  ['b.k.equalsIgnoreCase(a.k)', [0, 0, 1, null]],
  ['a.o.equals(b.o)', [null, 0, 1, null]],
  ['a.k IS NOT NULL AND a.k.toUpperCase() = b.k', [null, null, 1, null]],
])('ON %s is a join by key, and keeps every row', async (on, matches) => {
  const tql = query(`a.n AS own, b.n AS other FROM A a LEFT JOIN W b ON ${on}`);
  expect(compileTql(tql).plan.stages.at(-1)?.lanes).toMatchObject({ kind: 'keyed' });
  for (const lanes of [undefined, 3]) {
    const { rows } = await runTql(tql, { feed, lanes });
    expect(
      rows('T')
        .toSorted((left, right) => left.own - right.own)
        .map(({ other }) => other),
    ).toEqual(matches);
    expect(rows('exceptions')).toEqual([]);
  }
});

test('a LEFT JOIN whose equality is in WHERE is a join by key', async () => {
  const select = (where: string) =>
    query(`a.n AS own, b.n AS other FROM A a LEFT JOIN W b ON b.n < a.n WHERE ${where}`);
  const tql = select('b.k = a.k');
  expect(compileTql(tql).plan.stages.at(-1)?.lanes).toMatchObject({ kind: 'keyed' });
  expect((await runTql(tql, { feed, lanes: 3 })).rows('T')).toEqual([{ own: 4, other: 0 }]);
  // This equality holds of a padded row.
  const padded = await runTql(select("NVL(b.k, 'AB') = a.k"), { feed: feed.slice(3) });
  expect(padded.rows('T')).toEqual([{ own: 3, other: null }]);
});

test('the order of JSON members counts neither in = nor in a key', async () => {
  const tql = `${query('a.n AS own, b.n AS other FROM A a, W b WHERE a.o = b.o')}
    CREATE CQ G INSERT INTO Counts SELECT COUNT(*) AS n FROM A GROUP BY o;`;
  const events = [
    ['B', { x: 1, y: [{ p: 1, q: 2 }] }],
    ['A', { y: [{ q: 2, p: 1 }], x: 1 }],
    ['A', { x: 1, y: [{ p: 2, q: 1 }] }],
    ['A', { x: 1, y: [{ p: 1, q: 2 }] }],
  ].map(([stream, o], n) => ({ at: at(n), stream, event: { o, n } }));
  for (const lanes of [undefined, 3]) {
    const { lines } = await runTql(tql, { feed: events, lanes });
    expect(lines('T')).toEqual(['{"own":1,"other":0}', '{"own":3,"other":0}']);
    expect(lines('Counts').toSorted()).toEqual(['{"n":1}', '{"n":1}', '{"n":2}']);
  }
});

test('Objects.equals still joins two nulls', async () => {
  const { rows } = await runTql(query('a.n FROM A a, W b WHERE Objects.equals(a.k, b.k)'), {
    feed,
  });
  expect(rows('T')).toEqual([{ n: 4 }, { n: 6 }]);
});

test("a pattern's key that is text in one stream meets the number in another", async () => {
  const tql = query(
    'X.n AS first, Y.n AS second FROM A a, B b MATCH_PATTERN X Y DEFINE X = a, Y = b PARTITION BY a.o, b.n',
  );
  const events = [
    { stream: 'A', event: { o: '07', n: 1 } },
    { stream: 'B', event: { n: 7 } },
  ];
  expect((await runTql(tql, { feed: events, lanes: 3 })).rows('T')).toEqual([
    { first: 1, second: 7 },
  ]);
});

test.each([
  ['COUNT(CASE WHEN n > 1 THEN 1 END) FROM W', ['case-without-else']],
  ['k, SUM(n) AS total FROM W GROUP BY k ORDER BY total DESC LIMIT 3', ['partial-ranking']],
  ['k, SUM(n) AS total FROM B [JUMPING 9 ROWS] GROUP BY k ORDER BY total DESC LIMIT 3', []],
])('SELECT %s is advised of %j', (select, codes) => {
  expect(checkTql(query(select)).map(({ code }) => code)).toEqual(codes);
});
