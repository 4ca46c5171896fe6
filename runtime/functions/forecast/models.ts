// The stored models of the two algorithms, behind one face.
import type { Tables } from '../../operators/scope.ts';
import type { Key } from '../../values/key.ts';
import { seededRandom } from '../../values/random.ts';
import { type Arima, fitArima, predictArima } from './arima.ts';
import { growTrees, predictForest, type Tree } from './forest.ts';
import type { Options } from './options.ts';

const TREES = 24;
/** Retraining replaces the oldest trees, which bounds its time and the bytes that it writes. */
const TREES_RENEWED_PER_POINT = 0.5;
/** All are replaced when this much of the history is new to them. */
const UNSEEN_SHARE_MAX = 0.2;

export interface Model {
  /** The earlier model has not seen `unseen` of the values. */
  train(key: Key, values: readonly number[], unseen: number, seed: number): void;
  /** Undefined until it has been trained. */
  predict(key: Key, values: readonly number[], steps: number): number[] | undefined;
}

export function openModels(
  tables: Tables,
  name: string,
): Record<Options['algorithmOption'], Model> {
  const fitted = tables.table<Arima>(`${name}.arima`);
  const forests = tables.queues<Tree>(`${name}.trees`);
  return {
    arima: {
      train: (key, values) => fitted.set(key, fitArima(values)),
      predict(key, values, steps) {
        const model = fitted.get(key);
        return model && predictArima(model, values, steps);
      },
    },
    randomForest: {
      train(key, values, unseen, seed) {
        const isStale = !forests.get(key) || unseen > UNSEEN_SHARE_MAX * values.length;
        const count = isStale
          ? TREES
          : Math.min(TREES, Math.ceil(TREES_RENEWED_PER_POINT * unseen));
        for (const tree of growTrees(values, count, seededRandom(seed))) forests.push(key, tree);
        while ((forests.get(key)?.length ?? 0) > TREES) forests.shift(key);
      },
      predict(key, values, steps) {
        const trees = forests.get(key);
        return trees && predictForest([...trees], values, steps);
      },
    },
  };
}
