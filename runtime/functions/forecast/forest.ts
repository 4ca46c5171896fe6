// A random forest that predicts a series' next change from its latest values.
import { type Random, randomBelow } from '../../values/random.ts';
import { meanOf, medianOf } from './numbers.ts';

/** The changes since this many points ago are features, as are the value and its gaps to recent means. */
const LAGS = [1, 2, 3, 4, 6, 8, 12];
const MEAN_WIDTHS = [4, 16];
const FEATURES_TRIED = 4;
const THRESHOLDS_TRIED = 3;
const LEAF_ROWS_MIN = 5;
const DEPTH_MAX = 8;

/** A change, or a question with the trees for no and for yes. */
export type Tree = number | [feature: number, threshold: number, atMost: Tree, above: Tree];

/** What is known once the value at `position` has come. */
function featuresAt(values: readonly number[], position: number): number[] {
  const value = values[position] as number;
  const features = [value];
  for (const lag of LAGS) features.push(value - (values[Math.max(0, position - lag)] as number));
  for (const width of MEAN_WIDTHS) {
    let sum = 0;
    for (let lag = 1; lag <= width; lag++)
      sum += value - (values[Math.max(0, position - lag)] as number);
    features.push(sum / width);
  }
  return features;
}

interface Example {
  readonly features: readonly number[];
  readonly change: number;
}

/** How much splitting the examples lessens their squared error, plus a constant; -1 if it may not. */
function splitMerit(examples: readonly Example[], feature: number, threshold: number): number {
  let count = 0;
  let sumAtMost = 0;
  let sumAbove = 0;
  for (const { features, change } of examples) {
    if ((features[feature] as number) <= threshold) {
      count++;
      sumAtMost += change;
    } else sumAbove += change;
  }
  const rest = examples.length - count;
  return Math.min(count, rest) < LEAF_ROWS_MIN ? -1 : sumAtMost ** 2 / count + sumAbove ** 2 / rest;
}

function bestSplit(examples: readonly Example[], random: Random): [number, number] | undefined {
  let best: [feature: number, threshold: number] | undefined;
  let bestMerit = 0;
  for (let tried = 0; tried < FEATURES_TRIED; tried++) {
    const feature = randomBelow(random, 1 + LAGS.length + MEAN_WIDTHS.length);
    for (let cut = 0; cut < THRESHOLDS_TRIED; cut++) {
      const threshold = examples[randomBelow(random, examples.length)]?.features[feature] as number;
      const merit = splitMerit(examples, feature, threshold);
      if (merit <= bestMerit) continue;
      best = [feature, threshold];
      bestMerit = merit;
    }
  }
  return best;
}

function grow(examples: readonly Example[], depth: number, random: Random): Tree {
  const maySplit = depth < DEPTH_MAX && examples.length >= 2 * LEAF_ROWS_MIN;
  const split = maySplit ? bestSplit(examples, random) : undefined;
  // A leaf's median, unlike its mean, is not moved by a spike.
  if (!split) return medianOf(examples.map(({ change }) => change));
  const [feature, threshold] = split;
  const atMost: Example[] = [];
  const above: Example[] = [];
  for (const example of examples)
    ((example.features[feature] as number) <= threshold ? atMost : above).push(example);
  return [feature, threshold, grow(atMost, depth + 1, random), grow(above, depth + 1, random)];
}

/** Each tree learns from its own sample of the series, drawn with replacement. */
export function growTrees(values: readonly number[], count: number, random: Random): Tree[] {
  const examples = values.slice(1).map((next, position) => ({
    features: featuresAt(values, position),
    change: next - (values[position] as number),
  }));
  const draw = () => examples[randomBelow(random, examples.length)] as Example;
  return Array.from({ length: count }, () => grow(examples.map(draw), 0, random));
}

function answer(root: Tree, features: readonly number[]): number {
  let tree = root;
  while (typeof tree !== 'number')
    tree = (features[tree[0]] as number) <= tree[1] ? tree[2] : tree[3];
  return tree;
}

export function predictForest(
  trees: readonly Tree[],
  values: readonly number[],
  steps: number,
): number[] {
  const series = [...values];
  for (let step = 0; step < steps; step++) {
    const features = featuresAt(series, series.length - 1);
    series.push((series.at(-1) as number) + meanOf(trees.map((tree) => answer(tree, features))));
  }
  return series.slice(values.length);
}
