import { type Random, randomBelow } from '../../runtime/values/random.ts';
import { at } from '../support/tql.ts';

export const LETTERS = `CREATE TYPE Letter (k String, n Integer, c String);
CREATE STREAM Letters OF Letter;`;

export type Tree =
  string | { join: ' ' | '|' | '&'; items: Tree[] } | { item: Tree; min: number; max: number };

const BOUNDS = [
  [0, Infinity],
  [1, Infinity],
  [1, Infinity],
  [0, 1],
  [2, 2],
  [0, 2],
  [2, 3],
  [2, Infinity],
];

export function pick<T>(random: Random, choices: ArrayLike<T>) {
  return choices[randomBelow(random, choices.length)];
}

export function randomTree(random: Random, leaves: string, depth = 3): Tree {
  const kind = random();
  if (depth === 0 || kind < 0.15) return pick(random, leaves);
  const part = () => randomTree(random, leaves, depth - 1);
  if (kind < 0.45) {
    const [min, max] = pick(random, BOUNDS);
    return { item: part(), min, max };
  }
  const join = pick(random, [' ', ' ', ' ', '|', '|', '&'] as const);
  return {
    join,
    items: Array.from({ length: join === '&' ? 2 : 2 + randomBelow(random, 2) }, part),
  };
}

export function boundsText({ min, max }: { min: number; max: number }) {
  return `{${min},${max === Infinity ? '' : max}}`;
}

export function patternText(tree: Tree): string {
  if (typeof tree === 'string') return tree;
  if ('join' in tree) return `(${tree.items.map(patternText).join(` ${tree.join} `)})`;
  const short = { '{0,}': '*', '{1,}': '+', '{0,1}': '?' }[boundsText(tree)];
  return `(${patternText(tree.item)})${short ?? boundsText(tree)}`;
}

/** Letters that come in runs, which is where attempts get long. */
export function randomLetters(random: Random, length: number) {
  let letters = pick(random, 'abc');
  while (letters.length < length) letters += random() < 0.6 ? letters.at(-1) : pick(random, 'aabc');
  return letters;
}

/** A feed with a letter each second, or at the given seconds. */
export function letterFeed(letters: string, k = 'k', seconds?: readonly number[]) {
  return [...letters].map((c, n) => ({
    at: at(seconds?.[n] ?? n),
    stream: 'Letters',
    event: { k, n, c },
  }));
}
