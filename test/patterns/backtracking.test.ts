// Timers, conditions and # are beyond regular expressions. Here the matcher is held to a plain
// backtracking reading of the rules, which remembers nothing from one attempt to the next.
import { expect, test } from 'vitest';
import { type Random, randomBelow, seededRandom } from '../../runtime/values/random.ts';
import { at, runTql } from '../support/tql.ts';
import {
  LETTERS,
  letterFeed,
  patternText,
  pick,
  randomLetters,
  randomTree,
  type Tree,
} from './support.ts';

const TIMER_SECONDS = 9;
const DEFINE = `DEFINE A = s(c = 'a'), B = s(c = 'b'), C = s(c = 'c'), X = s(c <> 'c'),
  R = s(c = PREV().c), L = s(c > A.c), P = (COUNT(X) >= 2),
  T = TIMER(INTERVAL ${TIMER_SECONDS} SECOND), W = SIGNAL(T), S = STOP(T)`;

interface Path {
  position: number;
  now: number;
  deadline: number;
  /** The variable that took each event or signal. */
  taken: string;
  restart?: number;
}
type Rest = (path: Path) => Path | undefined;

function backtrack(whole: Tree, letters: string, seconds: number[], start: number) {
  function leaf(name: string, path: Path): Path | undefined {
    const { position, now, deadline, taken } = path;
    const expires = deadline <= (seconds[position] ?? Number.MAX_VALUE);
    if (name === 'T') return { ...path, deadline: now + TIMER_SECONDS };
    if (name === 'S') return { ...path, deadline: Infinity };
    if (name === '#') return { restart: position, ...path };
    if (name === 'P') return taken.split('X').length > 2 ? path : undefined;
    if (name === 'W')
      return expires
        ? { ...path, now: deadline, deadline: Infinity, taken: `${taken}W` }
        : undefined;
    const c = letters[position];
    const fits = {
      A: c === 'a',
      B: c === 'b',
      C: c === 'c',
      X: c !== 'c',
      R: c === letters[position - 1],
      L: taken.includes('A') && c > 'a',
    }[name];
    if (!c || expires || !fits) return undefined;
    return { ...path, position: position + 1, now: seconds[position], taken: taken + name };
  }
  function walk(tree: Tree, path: Path, rest: Rest): Path | undefined {
    if (typeof tree === 'string') {
      const next = leaf(tree, path);
      return next && rest(next);
    }
    if ('item' in tree) {
      const fewer = { ...tree, min: tree.min - 1, max: tree.max - 1 };
      const again: Rest = (next) =>
        tree.min > 0 || next.taken !== path.taken ? walk(fewer, next, rest) : undefined;
      const more = tree.max > 0 ? walk(tree.item, path, again) : undefined;
      return more ?? (tree.min > 0 ? undefined : rest(path));
    }
    const [first, ...others] = tree.items;
    if (!first) return tree.join === '|' ? undefined : rest(path);
    const tail = { ...tree, items: others };
    if (tree.join === '|') return walk(first, path, rest) ?? walk(tail, path, rest);
    if (tree.join === ' ') return walk(first, path, (next) => walk(tail, next, rest));
    return (
      walk({ join: ' ', items: tree.items }, path, rest) ??
      walk({ join: ' ', items: tree.items.toReversed() }, path, rest)
    );
  }
  return walk(
    whole,
    { position: start, now: seconds[start], deadline: Infinity, taken: '' },
    (path) => path,
  );
}

function expectedMatches(tree: Tree, k: string, letters: string, seconds: number[]) {
  const matches = [];
  for (let start = 0; start < letters.length; ) {
    const match = backtrack(tree, letters, seconds, start);
    if (match && match.position > start) {
      const count = (name: string) => match.taken.split(name).length - 1;
      matches.push({
        k,
        began: start,
        length: match.position - start,
        xs: count('X'),
        ws: count('W'),
      });
    }
    start = Math.max(start + 1, match?.restart ?? match?.position ?? 0);
  }
  return matches;
}

function randomPattern(random: Random): Tree {
  const run = { item: pick(random, 'AXXR'), min: randomBelow(random, 3), max: Infinity };
  // A signal also ends the ways of matching that run no timer, which backtracking cannot see.
  const hasSignals = random() < 0.5;
  const part = () => randomTree(random, hasSignals ? 'ABCXRLPW#' : 'ABCXRLPTS#', 2);
  const shapes = [
    ['T', run, part()],
    ['T', run, part(), 'C'],
    ['A', 'T', run, part(), hasSignals ? 'W' : 'B'],
    [part(), run, part(), 'C'],
    [part(), part()],
    ...(hasSignals
      ? []
      : [
          [run, 'T', part(), 'B'],
          [{ ...run, item: { join: ' ' as const, items: ['X', 'T'] } }, part(), 'C'],
        ]),
  ];
  return { join: ' ', items: pick(random, shapes) };
}

test.each([
  [2, {}],
  [3, { lanes: 2, faults: 4 }],
])('seed %i, %j', async (seed, mode) => {
  const random = seededRandom(seed);
  const trees = Array.from({ length: 30 }, () => randomPattern(random));
  const series = Array.from({ length: 8 }, (_, key) => {
    let time = 0;
    const letters = randomLetters(random, 30).replace(/c/g, () => pick(random, 'abc'));
    const seconds = [...letters].map(() => {
      time += pick(random, [0, 1, 1, 1, 1, 1, 1, 2, key]);
      return time;
    });
    return { k: `k${key}`, letters, seconds };
  });
  const queries = trees.map(
    (tree, index) => `CREATE CQ Find${index} INSERT INTO Found${index}
      SELECT k, FIRST(n) AS began, COUNT(*) AS length, COUNT(X) AS xs, COUNT(W) AS ws FROM Letters s
      MATCH_PATTERN ${patternText(tree)} ${DEFINE} PARTITION BY k WHERE length > 0;`,
  );
  const events = series
    .flatMap(({ k, letters, seconds }) => letterFeed(letters, k, seconds))
    .sort((left, right) => Date.parse(left.at) - Date.parse(right.at));
  const { rows } = await runTql(`${LETTERS} ${queries.join('\n')}`, {
    feed: [...events, { at: at(1000) }],
    ...mode,
  });

  let matches = 0;
  for (const [index, tree] of trees.entries()) {
    const found = rows(`Found${index}`);
    matches += found.length;
    for (const { k, letters, seconds } of series) {
      expect(
        found.filter((row) => row.k === k),
        `${patternText(tree)} on ${letters} at ${seconds}`,
      ).toEqual(expectedMatches(tree, k, letters, seconds));
    }
  }
  expect(matches).toBeGreaterThan(100);
  expect(rows('exceptions')).toEqual([]);
});
