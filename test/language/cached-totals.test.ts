import fc from 'fast-check';
import { expect, test } from 'vitest';
import { at, compileTql, runTql } from '../support/tql.ts';

/** Key 1 has one row, 2 has two, 3 has one that fails a division, and 4 has none. */
const CACHED = '1,one,1\n2,two,2\n2,deux,3\n3,three,0\n';

const FROMS = [
  'W w JOIN C c ON w.k = c.k',
  'W w LEFT JOIN C c ON w.k = c.k',
  'C c RIGHT JOIN W w ON w.k = c.k',
  'W w LEFT JOIN C c ON w.k = c.k AND w.v > 1',
  'W w JOIN C c ON w.v = c.k',
  'W w JOIN C c ON w.k = c.k LEFT JOIN C d ON d.k = c.n',
];
const FILTERS = ['true', 'w.v > 0', 'c.n < 3', 'c.n < w.v', '6 / w.v > 1', '6 / (c.n - 2) > 0'];
const EXTRAS = [
  'c.name',
  'MAX(c.n)',
  'SUM(c.n)',
  'FIRST(6 / c.n)',
  'MIN(c.n + w.v)',
  'SUM(6 / w.v)',
];

function tqlOf(from: string, filter: string, extra: string, keepsRows: boolean) {
  return `
    CREATE STREAM S (k Integer, v Integer);
    CREATE TYPE Known (k Integer, name String, n Integer);
    CREATE CACHE C USING FileReader (wildcard: 'c.csv') PARSE USING DSVParser () QUERY (keytomap: 'k') OF Known;
    CREATE JUMPING WINDOW W OVER S KEEP 4 ROWS PARTITION BY k;
    CREATE CQ Q INSERT INTO T SELECT w.k, COUNT(*) AS n, SUM(w.v * 0.1) AS tenths, ${extra} AS extra
    FROM ${from} WHERE ${filter} GROUP BY w.k ${keepsRows ? 'HAVING LIST(w.k) IS NOT NULL' : ''};`;
}

test("a cache that is joined on the window's key is looked up once in a batch", () => {
  const skipsLookUps = (keepsRows: boolean) =>
    compileTql(tqlOf(FROMS[0], FILTERS[1], EXTRAS[0], keepsRows)).modules.some(({ body }) =>
      body.includes('if (batch.isJoinedOnce)'),
    );
  expect([skipsLookUps(false), skipsLookUps(true)]).toEqual([true, false]);
});

test('totals over a cache join equal those worked out from the kept rows', async () => {
  const events = fc.array(
    fc.record({ k: fc.option(fc.integer({ min: 1, max: 4 })), v: fc.option(fc.nat(3)) }),
    { minLength: 20, maxLength: 40 },
  );
  const hosts = fc.oneof(fc.constant({}), fc.record({ lanes: fc.constant(2), faults: fc.nat() }));
  const [froms, filters, extras] = [FROMS, FILTERS, EXTRAS].map((all) => fc.constantFrom(...all));
  const property = fc.asyncProperty(
    froms,
    filters,
    extras,
    events,
    hosts,
    async (from, filter, extra, input, host) => {
      const feed = input.map((event, index) => ({ at: at(index), stream: 'S', event }));
      const given = { feed, files: { 'c.csv': CACHED } };
      const kept = await runTql(tqlOf(from, filter, extra, true), given);
      const folded = await runTql(tqlOf(from, filter, extra, false), { ...given, ...host });
      expect(folded.lines('T')).toEqual(kept.lines('T'));
      expect(folded.summary.exceptions).toBe(kept.summary.exceptions);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
