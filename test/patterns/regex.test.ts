// Random patterns must find what JavaScript's own regular expressions find.
import { expect, test } from 'vitest';
import { seededRandom } from '../../runtime/values/random.ts';
import { runTql } from '../support/tql.ts';
import {
  boundsText,
  LETTERS,
  letterFeed,
  patternText,
  randomLetters,
  randomTree,
  type Tree,
} from './support.ts';

const CLASSES: Record<string, string> = { A: 'a', B: 'b', C: 'c', X: '[ab]' };
const DEFINE = "DEFINE A = s(c = 'a'), B = s(c = 'b'), C = s(c = 'c'), X = s(c <> 'c')";

function regexText(tree: Tree): string {
  if (typeof tree === 'string') return CLASSES[tree];
  if ('item' in tree) return `(?:${regexText(tree.item)})${boundsText(tree)}`;
  const items = tree.items.map(regexText);
  if (tree.join === '&') return `(?:${items.join('')}|${items.toReversed().join('')})`;
  return `(?:${items.join(tree.join.trim())})`;
}

function regexMatches(tree: Tree, k: string, letters: string) {
  return [...letters.matchAll(new RegExp(regexText(tree), 'g'))]
    .filter(([text]) => text !== '')
    .map((match) => ({ k, began: match.index, length: match[0].length }));
}

test.each([
  [1, {}],
  [2, {}],
  [3, { lanes: 3, faults: 3 }],
])('seed %i, %j', async (seed, mode) => {
  const random = seededRandom(seed);
  const trees = Array.from({ length: 60 }, () => randomTree(random, 'AABCX'));
  const texts = Array.from({ length: 12 }, (_, key) => [`k${key}`, randomLetters(random, 18)]);
  const queries = trees.map(
    (tree, index) => `CREATE CQ Find${index} INSERT INTO Found${index}
      SELECT k, FIRST(n) AS began, COUNT(*) AS length FROM Letters s
      MATCH_PATTERN ${patternText(tree)} ${DEFINE} PARTITION BY k;`,
  );
  const feed = texts
    .flatMap(([k, letters]) => letterFeed(letters, k))
    .sort((left, right) => left.event.n - right.event.n);
  const { rows } = await runTql(`${LETTERS} ${queries.join('\n')}`, { feed, ...mode });

  let matches = 0;
  for (const [index, tree] of trees.entries()) {
    const found = rows(`Found${index}`);
    matches += found.length;
    for (const [k, letters] of texts) {
      expect(
        found.filter((row) => row.k === k),
        `${patternText(tree)} on ${letters}`,
      ).toEqual(regexMatches(tree, k, letters));
    }
  }
  expect(matches).toBeGreaterThan(1000);
});
