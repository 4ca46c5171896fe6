// ARIMA(p, d, q), estimated as Hannan and Rissanen do: by regression on lags and on estimated shocks.
import { differences, meanOf } from './numbers.ts';
import { crossProducts, Regression, robustFit } from './regression.ts';

const LAGS_MAX = 12;
const SHOCKS_MAX = 2;
/** A model has at most one lag for this many points. */
const POINTS_PER_LAG = 6;
/** The order of the autoregression that estimates the shocks, as a multiple of the lags. */
const LONG_ORDER_FACTOR = 2;
/** Shocks whose weights add up to 1 or more would never die away. */
const SHOCK_WEIGHT_MAX = 0.97;

/** The series, differenced if `differenced`, less `centre`, is a weighted sum of its lags and shocks. */
export interface Arima {
  readonly differenced: boolean;
  readonly centre: number;
  readonly constant: number;
  readonly lagWeights: readonly number[];
  readonly shockWeights: readonly number[];
}

interface Candidate {
  /** The Bayesian information criterion: less is better. */
  readonly criterion: number;
  readonly hasShocks: boolean;
  fit(): Arima;
}

/** The sum of each weight times the value that many places before `position`. */
function weightedPast(
  weights: readonly number[],
  values: ArrayLike<number>,
  position: number,
): number {
  let sum = 0;
  const count = Math.min(weights.length, position);
  for (let lag = 0; lag < count; lag++)
    sum += (weights[lag] as number) * (values[position - 1 - lag] as number);
  return sum;
}

/** The errors of a long autoregression, which Levinson's recursion fits. */
function estimateShocks(series: Float64Array, order: number): Float64Array {
  const covariances = Array.from({ length: order + 1 }, (_, lag) => {
    let sum = 0;
    for (let index = lag; index < series.length; index++)
      sum += (series[index] as number) * (series[index - lag] as number);
    return sum;
  });
  let weights: number[] = [];
  let variance = covariances[0] as number;
  for (let lag = 1; lag <= order && variance > 0; lag++) {
    const added =
      ((covariances[lag] as number) - weightedPast(weights, covariances, lag)) / variance;
    const mirrored = weights.toReversed();
    weights = weights.map((weight, index) => weight - added * (mirrored[index] as number));
    weights.push(added);
    variance *= 1 - added * added;
  }
  return series.map((value, position) => value - weightedPast(weights, series, position));
}

/** Every order for one degree of differencing. All are fitted to the same last `rows` points. */
function candidates(values: readonly number[], differenced: boolean, lags: number): Candidate[] {
  const raw = differenced ? differences(values) : values;
  const centre = meanOf(raw);
  const scale = meanOf(raw.map((value) => Math.abs(value - centre))) || Number.MIN_VALUE;
  const series = new Float64Array(raw.map((value) => (value - centre) / scale));
  const rows = values.length - 1 - lags;
  const lagged = (source: Float64Array, count: number) =>
    Array.from({ length: count }, (_, lag) => source.subarray(-rows - lag - 1, -lag - 1));
  const shocksMax = lags > SHOCKS_MAX ? SHOCKS_MAX : 0;
  const shocks = lagged(estimateShocks(series, LONG_ORDER_FACTOR * lags), shocksMax);
  const target = series.subarray(-rows);
  const columns = [new Float64Array(rows).fill(1), ...shocks, ...lagged(series, lags), target];
  const products = crossProducts(columns);

  const found: Candidate[] = [];
  for (let shockCount = 0; shockCount <= shocksMax; shockCount++) {
    const chosen = [...columns.keys()].filter((index) => index <= shockCount || index > shocksMax);
    const regression = new Regression(products, chosen);
    for (let count = 1 + shockCount; count < chosen.length; count++) {
      const fit = (): Arima => {
        const used = chosen.slice(0, count).map((index) => columns[index] as Float64Array);
        const [constant = 0, ...weights] = robustFit(used, target);
        return {
          differenced,
          centre,
          constant: constant * scale,
          shockWeights: dyingAway(weights.slice(0, shockCount)),
          lagWeights: weights.slice(shockCount),
        };
      };
      const logVariance = Math.log(regression.squaredError(count)) + 2 * Math.log(scale);
      const criterion = rows * logVariance + count * Math.log(rows);
      found.push({ criterion, hasShocks: shockCount > 0, fit });
    }
  }
  return found;
}

/** The weights, shrunk if need be into the triangle where two of them are invertible. */
function dyingAway(weights: readonly number[]): number[] {
  const [first = 0, second = 0] = weights;
  const reach = Math.max(Math.abs(first) - second, second);
  const factor = reach > SHOCK_WEIGHT_MAX ? SHOCK_WEIGHT_MAX / reach : 1;
  return weights.map((weight) => weight * factor);
}

function bestOf(found: readonly Candidate[]): Candidate {
  return found.reduce((best, candidate) =>
    candidate.criterion < best.criterion ? candidate : best,
  );
}

/** It takes three values or more. */
export function fitArima(values: readonly number[]): Arima {
  const lags = Math.min(LAGS_MAX, Math.floor(values.length / POINTS_PER_LAG));
  const found = [...candidates(values, true, lags), ...candidates(values, false, lags)];
  const best = bestOf(found);
  const model = best.fit();
  if (!best.hasShocks) return model;
  // It was chosen on estimated shocks. In use it has only its own errors, and may do far worse.
  const rival = bestOf(found.filter(({ hasShocks }) => !hasShocks)).fit();
  const rows = values.length - 1 - lags;
  return errorInUse(rival, values, rows) < errorInUse(model, values, rows) ? rival : model;
}

/** The mean absolute error over the last `rows` values. */
function errorInUse(model: Arima, values: readonly number[], rows: number): number {
  return meanOf(replay(model, values).shocks.slice(-rows).map(Math.abs));
}

function expectedAt(model: Arima, { series, shocks }: Replay, position: number): number {
  return (
    model.constant +
    weightedPast(model.lagWeights, series, position) +
    weightedPast(model.shockWeights, shocks, position)
  );
}

/** The values as a model sees them, and its error at each. */
interface Replay {
  readonly series: number[];
  readonly shocks: number[];
}

function replay(model: Arima, values: readonly number[]): Replay {
  const { differenced, centre, lagWeights } = model;
  const series = (differenced ? differences(values) : values).map((value) => value - centre);
  const past: Replay = { series, shocks: [] };
  for (let position = 0; position < series.length; position++) {
    const isKnown = position >= lagWeights.length;
    past.shocks.push(
      isKnown ? (series[position] as number) - expectedAt(model, past, position) : 0,
    );
  }
  return past;
}

export function predictArima(model: Arima, values: readonly number[], steps: number): number[] {
  const past = replay(model, values);
  const predicted: number[] = [];
  let level = values.at(-1) as number;
  while (predicted.length < steps) {
    const next = expectedAt(model, past, past.series.length);
    past.series.push(next);
    past.shocks.push(0);
    level = (model.differenced ? level : 0) + model.centre + next;
    predicted.push(level);
  }
  return predicted;
}
