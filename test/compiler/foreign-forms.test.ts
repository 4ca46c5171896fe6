import { expect, test } from 'vitest';
import { at, checkTql, runTql } from '../support/tql.ts';

const STREAMS = `CREATE STREAM S (k String, v Integer, ts DateTime);
  CREATE WINDOW A OVER S KEEP 5 ROWS; CREATE WINDOW B OVER S KEEP 5 ROWS;`;
const query = (select: string) => `${STREAMS} CREATE CQ Q INSERT INTO T SELECT ${select};`;

test.each([
  ['RSTREAM k FROM A', 'no RSTREAM', 'k FROM A'],
  ['k RSTREAM FROM A', 'no RSTREAM', 'k FROM A'],
  ['k FROM A ORDER BY k DESC NULLS LAST', 'x IS NULL, x', 'k FROM A ORDER BY k IS NULL, k DESC'],
  ["k FROM S WHERE k LIKE 'a!%' ESCAPE '!'", 'backslash', "k FROM S WHERE k LIKE 'a\\\\%'"],
  ['A.k FROM A JOIN B USING (k)', 'ON a.id', 'A.k FROM A JOIN B ON A.k = B.k'],
  ['A.k FROM A JOIN B b USING (k)', 'ON a.id', 'A.k FROM A JOIN B b ON A.k = b.k'],
  ['SUM(v) OVER (PARTITION BY k) FROM S', 'window', 'SUM(v) FROM S [100 ROWS PARTITION BY k]'],
  [
    'COUNT(*) FILTER (WHERE v > 1) FROM A',
    'CASE',
    'COUNT(CASE WHEN v > 1 THEN 1 ELSE null END) FROM A',
  ],
  ['TOP 5 k FROM A', 'LIMIT n', 'k FROM A LIMIT 5'],
  ['k FROM A LIMIT 1, 2', 'OFFSET m', 'k FROM A LIMIT 2 OFFSET 1'],
  ["k FROM S WHERE k ILIKE 'a'", 'toLowerCase', "k FROM S WHERE k.toLowerCase() LIKE 'a'"],
  ["ts - INTERVAL '1' HOUR FROM S", 'no quotes', 'ts - INTERVAL 1 HOUR FROM S'],
  ['EXTRACT(HOUR FROM ts) FROM S', 'DHOURS', 'DHOURS(ts) FROM S'],
  ['CAST(v AS VARCHAR(10)) FROM S', 'no size', 'CAST(v AS String) FROM S'],
  ["'it''s' FROM S", 'doubled quote', "'it\\'s' FROM S"],
  ['v > 1 ? 1 : 2 FROM S', 'CASE WHEN', 'CASE WHEN v > 1 THEN 1 ELSE 2 END FROM S'],
  ['k FROM S WHERE v > 1 && v < 3', 'AND', 'k FROM S WHERE v > 1 AND v < 3'],
  ['A.k FROM A NATURAL JOIN B', 'ON a.id', 'natural.k FROM A natural, B'],
  ['A.k FROM A OUTER JOIN B ON A.k = B.k', 'FULL', 'A.k FROM A FULL OUTER JOIN B ON A.k = B.k'],
  [
    'k FROM A EXCEPT SELECT k FROM B',
    'LEFT JOIN',
    'A.k FROM A LEFT JOIN B ON A.k = B.k WHERE B IS NULL',
  ],
  ['k FROM S WHERE !k.isEmpty()', 'NOT', 'k FROM S WHERE NOT k.isEmpty()'],
  ['k FROM S // all', '--', 'k FROM S -- all\n'],
  ['ts + INTERVAL 1 MONTH FROM S', 'DMONTHS', 'ts + DMONTHS(1) FROM S'],
  ['k AS "key" FROM S', 'no quotes', 'k AS key FROM S'],
  ['k FROM S x [2 ROWS]', 'before the alias', 'k FROM S [2 ROWS] x'],
  [
    'k FROM S [2 ROWS PARTITION BY (k, v)]',
    'list of fields',
    'k FROM S [2 ROWS PARTITION BY k, v]',
  ],
  [
    'k FROM S MATCH_PATTERN X DEFINE X AS v > 1',
    's(condition)',
    'k FROM S MATCH_PATTERN X DEFINE X = S(v > 1)',
  ],
  ['k FROM S MATCH_PATTERN X+? DEFINE X = S', 'as many', 'k FROM S MATCH_PATTERN X+ DEFINE X = S'],
  [
    'k FROM S PARTITION BY k',
    'definitions',
    'k FROM S MATCH_PATTERN X DEFINE X = S PARTITION BY k',
  ],
  ['timestamp FROM S', 'timeStamp', 'timeStamp FROM S'],
  ['FLOOR(v) FROM S', 'Math.floor', 'Math.floor(v) FROM S'],
  ['k FROM S GROUP BY TUMBLE(ts)', 'JUMPING', 'k FROM S [JUMPING 5 MINUTE ON ts]'],
])('SELECT %s gets advice that works', (foreign, advice, mended) => {
  expect(checkTql(query(foreign))).toMatchObject([{ hint: expect.stringContaining(advice) }]);
  expect(checkTql(query(mended)).filter(({ severity }) => severity === 'error')).toEqual([]);
});

test("Java's casts convert, and a field in parentheses stays a field", async () => {
  const { rows } = await runTql(
    `CREATE STREAM S (k String, v Integer, long Double, rstream Integer);
     CREATE CQ Q INSERT INTO T SELECT rstream, (double) v / 2 AS half, (java.lang.Integer) k.trim() + 1 AS next,
       (String) (v + 1) + v AS text, (long) AS east, (long) - 1 AS west, (v) w FROM S WHERE (long) IS NOT NULL;`,
    { feed: [{ at: at(0), stream: 'S', event: { k: '41', v: 3, long: 2.5, rstream: 7 } }] },
  );
  expect(rows('T')).toEqual([
    { rstream: 7, half: 1.5, next: 42, text: '43', east: 2.5, west: 1.5, w: 3 },
  ]);
});

test.each([
  'CREATE FLOW F WITH ENCRYPTION RECOVERY 5 SECOND INTERVAL; END FLOW F;',
  'CREATE TYPE Tagged (tags java.util.Collection<String>);',
  query('k FROM A OFFSET 1'),
  query('v offset FROM A'),
])('%s is accepted', (text) => {
  expect(checkTql(text)).toEqual([]);
});
