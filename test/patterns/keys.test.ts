import { expect, test } from 'vitest';
import { at, compileTql, runTql } from '../support/tql.ts';

const application = (column: string, pattern: string) => `
  CREATE STREAM Orders (id String, note String);
  CREATE STREAM Payments (note String, orderId String);
  CREATE CQ Find INSERT INTO Found SELECT 1 AS one, ${column} AS id FROM Orders o, Payments p
  MATCH_PATTERN ${pattern} DEFINE A = o, B = p, T = TIMER(INTERVAL 1 SECOND), W = SIGNAL(T)
  PARTITION BY o.id, p.orderId;
  CREATE CQ Count INSERT INTO Counts SELECT id, COUNT(*) AS n FROM Found GROUP BY id;`;

const feed = [...'abcdefab'].flatMap((id, index) => [
  { at: at(index * 2), stream: 'Orders', event: { id, note: 'x' } },
  ...(index % 3 === 0 ? [{ stream: 'Payments', event: { orderId: id, note: 'x' } }] : []),
]);

test.each([
  ['A.id', 'A T (B | W)', 0],
  ['B.orderId', 'A B', 0],
  ['FIRST(A.id)', 'A+', 0],
  ['B.orderId', 'A T (B | W)', 1],
  ['B.orderId', 'A B?', 1],
  ['B.note', 'A B', 1],
])('a query grouped by %s after %s adds %i stages', async (column, pattern, added) => {
  const tql = application(column, pattern);
  const stagesOf = (text: string) => compileTql(text).spec.stages.length;
  expect(stagesOf(tql) - stagesOf(tql.replace(/CREATE CQ Count.*/, ''))).toBe(added);
  const straight = (await runTql(tql, { feed })).lines('Counts');
  expect(straight).not.toEqual([]);
  expect((await runTql(tql, { feed, lanes: 4 })).lines('Counts').toSorted()).toEqual(
    straight.toSorted(),
  );
});
