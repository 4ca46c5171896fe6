import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { findCases, runCase } from '../../cli/cases/case.ts';
import { HAS_SHARED, SHARED } from '../support/paths.ts';
import { checkTql, runTql } from '../support/tql.ts';
import { LETTERS, letterFeed } from './support.ts';

test.skipIf(!HAS_SHARED)('the acceptance cases', async () => {
  const folders = findCases(join(SHARED, 'cases/patterns'));
  expect(folders).not.toEqual([]);
  for (const folder of folders) {
    for (const mode of [{}, { lanes: 4, faults: 1 }])
      expect(await runCase(folder, mode)).toEqual([]);
  }
});

describe('check reports', () => {
  const OTHER = 'CREATE TYPE Digit (k Integer); CREATE STREAM Digits OF Digit;';
  test.each([
    [
      'A.n FROM Letters s MATCH_PATTERN A B DEFINE A = s',
      'unknown-name',
      'DEFINE has no variable B',
    ],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = s, a = s', 'duplicate-name', 'variable a'],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = t(n > 1)', 'unknown-name', 'no stream t'],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = s(n)', 'type-mismatch', 'true or false'],
    ['A.nn FROM Letters s MATCH_PATTERN A DEFINE A = s', 'unknown-field', 'no field nn'],
    [
      'A.n FROM Letters s MATCH_PATTERN A P DEFINE A = s, P = (n > 1)',
      'unknown-field',
      'no new event',
    ],
    [
      'A.n FROM Letters s MATCH_PATTERN A DEFINE A = s WHERE k = 1',
      'unknown-field',
      'no new event',
    ],
    [
      'P.n FROM Letters s MATCH_PATTERN A P DEFINE A = s, P = (A.n > 1)',
      'type-mismatch',
      'takes no events',
    ],
    ['A.n FROM Letters s MATCH_PATTERN A W DEFINE A = s, W = SIGNAL(A)', 'bad-arguments', 'TIMER'],
    [
      'A.n FROM Letters s MATCH_PATTERN T A DEFINE A = s, T = TIMER(5)',
      'bad-arguments',
      'length of time',
    ],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = s(n > PREV(n).n)', 'bad-arguments', 'constant'],
    [
      'PREV().n FROM Letters s MATCH_PATTERN A DEFINE A = s',
      'misplaced-function',
      'only in DEFINE',
    ],
    [
      'SUM(A.n - B.n) FROM Letters s MATCH_PATTERN A B DEFINE A = s, B = s',
      'misplaced-aggregate',
      'one variable',
    ],
    [
      'A.n FROM Letters s MATCH_PATTERN A DEFINE A = s(SUM(n) > 1)',
      'misplaced-aggregate',
      'one variable',
    ],
    ['A.n FROM Letters s MATCH_PATTERN (A{1000}){1000} DEFINE A = s', 'too-large', '50000 parts'],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = s GROUP BY k', 'unsupported', 'GROUP BY'],
    ['A.n FROM Letters [3 ROWS] s MATCH_PATTERN A DEFINE A = s', 'unsupported', 'plain streams'],
    [
      'A.n FROM Letters s, Digits d MATCH_PATTERN A DEFINE A = s PARTITION BY k',
      'type-mismatch',
      'Integer in Digits',
    ],
    ['A.n FROM Letters s MATCH_PATTERN A DEFINE A = s, B = s', 'unused-variable', 'does not use B'],
    [
      'A.n FROM Letters s MATCH_PATTERN A DEFINE A = s(A.n > 1)',
      'earlier-event',
      'not the new one',
    ],
    [
      '1 FROM Letters s MATCH_PATTERN T W DEFINE T = TIMER(INTERVAL 1 SECOND), W = WAIT(T) PARTITION BY k',
      'never-matches',
      'starts with an event',
    ],
  ])('SELECT %s', (query, code, message) => {
    expect(
      checkTql(`${LETTERS} ${OTHER} CREATE CQ Find INSERT INTO Found SELECT ${query};`),
    ).toMatchObject([{ code, message: expect.stringContaining(message) }]);
  });
});

test('a variable, a field, an alias and a stream may differ in letter case alone', async () => {
  const { rows } = await runTql(
    `${LETTERS} CREATE CQ Find INSERT INTO Found
     SELECT COUNT(N) AS n, n + 1 AS more, C.c AS c, S.n AS began FROM Letters s MATCH_PATTERN S N+ C
     DEFINE S = s(s.c = 'a'), N = s(n > S.n AND c.toUpperCase() = 'B'), C = s(c = 'c' AND COUNT(N) > 1);`,
    { feed: letterFeed('abcabbc') },
  );
  expect(rows('Found')).toEqual([{ n: 2, more: 7, c: 'c', began: 3 }]);
});

test('a match can fill some fields of a store, and link its events', async () => {
  const { rows } = await runTql(
    `${LETTERS} CREATE WACTIONSTORE Kept CONTEXT OF Letter;
     CREATE CQ Find INSERT INTO Kept (c, k) SELECT B.c, A.k FROM Letters s
     MATCH_PATTERN A B DEFINE A = s(c = 'a'), B = s(c = 'b') LINK SOURCE EVENT;`,
    { feed: letterFeed('aab') },
  );
  expect(rows('Kept')).toEqual([{ k: 'k', n: null, c: 'b' }]);
});

test('an attempt with too many ways of matching goes to the exception store', async () => {
  const { rows } = await runTql(
    `${LETTERS} CREATE CQ Find INSERT INTO Found SELECT COUNT(*) AS length FROM Letters s
     MATCH_PATTERN (A | B)+ C
     DEFINE A = s(c = 'a'), B = s(c = 'a'), C = s(c = 'c' AND COUNT(DISTINCT A.n) > 0);`,
    { feed: letterFeed(`${'a'.repeat(13)}c`) },
  );
  expect(rows('exceptions')).toMatchObject([
    { component: 'Find', message: expect.stringContaining('4096 ways') },
  ]);
  expect(rows('Found')).toEqual([{ length: 3 }]);
});

test('in a long run, the one attempt whose aggregate fits is found', async () => {
  const { rows } = await runTql(
    `${LETTERS} CREATE CQ Find INSERT INTO Found SELECT A[0].n AS began FROM Letters s
     MATCH_PATTERN A+ B DEFINE A = s(c = 'a'), B = s(c = 'b' AND SUM(A.n) = 97 + 98 + 99);`,
    { feed: letterFeed(`${'a'.repeat(100)}b`) },
  );
  expect(rows('Found')).toEqual([{ began: 97 }]);
});
