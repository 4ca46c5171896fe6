import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { forecast } from '../runtime/functions/forecast/forecast.ts';
import { HISTORY_POINTS } from '../runtime/functions/forecast/predictor.ts';
import { LaneState } from '../runtime/lane/state.ts';
import type { OperatorScope } from '../runtime/operators/scope.ts';
import { seededRandom } from '../runtime/values/random.ts';
import { normalisedScore, scoreSeries } from './bench/nab/score.mjs';
import { HAS_SHARED, SHARED } from './support/paths.ts';
import { at, checkTql, runTql } from './support/tql.ts';

const ALGORITHMS = ['arima', 'randomForest'];
const POINTS =
  'CREATE TYPE Point (k String, v Double, ts DateTime); CREATE STREAM Points OF Point;';

function series(length: number, value: (index: number, noise: number) => number | null) {
  const random = seededRandom(length);
  const gaussian = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  return Array.from({ length }, (_, index) => value(index, gaussian()));
}

/** Calls the function itself, with a point each minute unless `minutes` says otherwise. */
function forecasts(
  values: readonly (number | null)[],
  options = {},
  minutes?: number[],
  state = new LaneState(false),
) {
  const call = forecast(state.tablesOf('Predict', 'keyed') as OperatorScope, 'forecast') as (
    ...values: unknown[]
  ) => never[];
  return values.map((value, index) => {
    const row = call(
      'key',
      value,
      (minutes?.[index] ?? index) * 60_000,
      60,
      JSON.stringify(options),
    );
    const [, actual, predicted, error, bound, isAnomaly, , next, ahead] = row;
    return { row, actual, predicted, error, bound, isAnomaly, next, ahead };
  });
}

/** The mean absolute error, as a share of that of repeating the last value. */
function relativeError(results: ReturnType<typeof forecasts>, from = 1) {
  let [error, naive] = [0, 0];
  for (let index = from; index < results.length; index++) {
    error += Math.abs(results[index].actual - results[index].predicted);
    naive += Math.abs(results[index].actual - results[index - 1].actual);
  }
  return error / naive;
}

function flagged(results: ReturnType<typeof forecasts>) {
  return results.flatMap(({ isAnomaly }, index) => (isAnomaly ? [index] : []));
}

describe.each(ALGORITHMS)('%s', (algorithmOption) => {
  test('follows a wave, a trend and a season', () => {
    const wave = series(300, (index, noise) => 50 * Math.sin(index / 4) + noise);
    expect(relativeError(forecasts(wave, { algorithmOption }), 100)).toBeLessThan(0.3);
    const line = forecasts(
      series(60, (index) => 3 * index - 7),
      { algorithmOption, numStepsToPredict: 3 },
    );
    expect(line[59].ahead).toEqual([173, 176, 179].map((value) => expect.closeTo(value, 6)));
    const saw = series(300, (index, noise) => 3 * (index % 30) + noise / 4);
    const seasonal = { algorithmOption, enableSeasonality: true, seasonalLength: 30 };
    expect(relativeError(forecasts(saw, seasonal), 100)).toBeLessThan(0.15);
  });

  test('a noisy wave is followed closely, and its far forecast stays near its range', () => {
    for (const length of [300, 301, 302]) {
      const wave = series(length, (index, noise) => 20 * Math.sin((index * Math.PI) / 12) + noise);
      const results = forecasts(wave, { algorithmOption, numStepsToPredict: 48 });
      expect(relativeError(results, 100)).toBeLessThan(0.4);
      const ahead = results.slice(150).flatMap((result): number[] => result.ahead);
      expect(Math.max(...ahead.map(Math.abs))).toBeLessThan(30);
    }
  });

  test('in counts that are mostly zero, only the others are flagged', () => {
    const counts = series(400, (index) => Number(index === 200 || index === 300));
    expect(flagged(forecasts(counts, { algorithmOption }))).toEqual([200, 300]);
  });

  test.each([0, 7.1, -4.1])('a series that is always %d has no error', (value) => {
    const options = { algorithmOption, enableSeasonality: true, seasonalLength: 7 };
    for (const result of forecasts(
      series(140, () => value),
      options,
    ))
      expect(result).toMatchObject({ predicted: value, next: value, error: 0, isAnomaly: false });
  });

  test('no series gives NaN or an infinity', () => {
    const odd = [0, null, -1e149, 1e149, 5e-324, Number.NaN, Infinity, 1e308, -3];
    const hostile = [
      series(150, (_, noise) => odd[Math.floor(Math.abs(noise) * 100) % odd.length]),
      series(150, (index) => (index % 2) * 5e-324),
      series(150, (index) => (-9) ** index),
      series(50, () => null),
    ];
    for (const values of hostile) {
      const options = {
        algorithmOption,
        numStepsToPredict: 30,
        enableSeasonality: true,
        seasonalLength: 5,
      };
      const parts = [{ algorithmOption }, options].flatMap((each) =>
        forecasts(values, each).flatMap(({ row }) => row.flat()),
      );
      expect(parts.filter((part) => typeof part === 'number' && !Number.isFinite(part))).toEqual(
        [],
      );
    }
  });

  test.skipIf(!HAS_SHARED)('beats the last value, and finds the anomalies, on a NAB series', () => {
    const lines = readFileSync(join(SHARED, 'data/nab/speed_7578.csv'), 'utf8').trim().split('\n');
    const values = lines.slice(1).map((line) => Number(line.split(',')[1]));
    const results = forecasts(values, { algorithmOption, anomalyEpsilon: 0.0001 });
    expect(relativeError(results)).toBeLessThan(0.95);
    const profile = { tpWeight: 1, fnWeight: 1, fpWeight: 0.11 };
    const windows = [
      [303, 331],
      [740, 768],
      [909, 937],
      [945, 973],
    ];
    const score = scoreSeries(
      results.map(({ isAnomaly }) => isAnomaly),
      windows,
      profile,
    );
    expect(normalisedScore([score], profile)).toBeGreaterThan(50);
  });

  test('gives the same rows over lanes and after cold starts', async () => {
    const options = JSON.stringify({
      algorithmOption,
      enableSeasonality: true,
      seasonalLength: 8,
      numStepsToPredict: 2,
    });
    const tql = `${POINTS} CREATE CQ Predict INSERT INTO Results SELECT k, forecast(v, ts, 60, '${options}') AS result FROM Points GROUP BY k;`;
    const feed = series(390, (index, noise) => (index % 3) * 100 + (index % 24) + noise).map(
      (v, index) => ({
        at: at(index),
        stream: 'Points',
        event: { k: `k${index % 3}`, v, ts: at(20 * index) },
      }),
    );
    const straight = (await runTql(tql, { feed })).lines('Results');
    expect(straight).toHaveLength(feed.length);
    expect(JSON.parse(straight[389]).result.predictedValue).toBeGreaterThan(190);
    expect((await runTql(tql, { feed, lanes: 3, faults: 5 })).lines('Results').sort()).toEqual(
      straight.sort(),
    );
  });
});

describe('anomalies', () => {
  const spiked = (...positions: number[]) =>
    series(300, (index, noise) => 100 + noise + (positions.includes(index) ? 40 : 0));

  test.each([0.01, 0.05, 0.2])('on noise, about %d of the points are flagged', (anomalyEpsilon) => {
    const results = forecasts(
      series(2000, (_, noise) => 100 + 5 * noise),
      { anomalyEpsilon, retrainFrequency: 50 },
    );
    expect(flagged(results).length / 2000 / anomalyEpsilon).toBeGreaterThan(0.7);
    expect(flagged(results).length / 2000 / anomalyEpsilon).toBeLessThan(1.3);
    for (const { error, bound, isAnomaly } of results.slice(30))
      expect(isAnomaly).toBe(error > bound);
  });

  test('a spike is flagged, unless it is too early or detection is off', () => {
    expect(flagged(forecasts(spiked(200), { anomalyEpsilon: 0.001 }))).toContain(200);
    expect(flagged(forecasts(spiked(200), { anomalyStart: 200 }))[0]).toBe(200);
    expect(flagged(forecasts(spiked(200), { anomalyStart: 201 }))).not.toContain(200);
    expect(flagged(forecasts(spiked(200), { detectAnomaly: false }))).toEqual([]);
  });

  test('anomalyLength passes over a lone spike', () => {
    const results = forecasts(spiked(150, 240, 241, 242), {
      anomalyEpsilon: 0.01,
      anomalyLength: 3,
    });
    expect(flagged(results)[0]).toBe(242);
  });

  test('a shift too slow to surprise the forecast is flagged once', () => {
    let level = 0;
    const drift = series(700, (index, noise) => {
      level = 0.5 * level + noise;
      return level + Math.max(0, index - 600) * 0.03;
    });
    const late = flagged(forecasts(drift, { anomalyEpsilon: 0.00001 })).filter(
      (index) => index > 600,
    );
    expect(late.length).toBeGreaterThan(0);
    expect(late.length).toBeLessThan(4);
  });
});

describe('missing values', () => {
  const values = series(80, (index, noise) => (index % 4 === 3 ? 0 : 10 + noise));
  const minutes = [...values.keys()].filter((index) => index % 4 !== 3);
  const present = minutes.map((minute) => values[minute]);
  const nextOf = (results: ReturnType<typeof forecasts>) => results.at(-1)?.next;

  test('are left out, or taken for zeros', () => {
    expect(nextOf(forecasts(present, {}, minutes))).toBe(nextOf(forecasts(present)));
    const filled = forecasts(present, { missingValueOption: 'zero', retrainFrequency: 1 }, minutes);
    expect(nextOf(filled)).toBe(nextOf(forecasts(values.slice(0, 79), { retrainFrequency: 1 })));
    expect(forecasts([5, null]).at(-1)).toMatchObject({
      actual: null,
      predicted: 5,
      isAnomaly: false,
    });
    expect(forecasts([5, null], { missingValueOption: 'zero' }).at(-1)).toMatchObject({
      actual: 0,
    });
  });

  test('history stays bounded, even after a gap of years', () => {
    const state = new LaneState(false);
    forecasts([1, 2, 3], { missingValueOption: 'zero' }, [0, 1, 9_000_000], state);
    expect(state.tablesOf('Predict', 'keyed').queues('forecast.values').get('key')).toHaveLength(
      HISTORY_POINTS,
    );
  });
});

describe('in TQL', () => {
  const feed = [1, 1, 4].map((v, index) => ({
    at: at(index),
    stream: 'Points',
    event: { k: 'k', v, ts: at(60 * index) },
  }));

  test.each(['Points', 'Points [2 ROWS]', 'Points [JUMPING 1 ROWS]'])(
    'every field, over %s',
    async (from) => {
      const { rows } = await runTql(
        `${POINTS} CREATE CQ Predict INSERT INTO Results
       SELECT forecast(v, ts, 60, makeJson("{\\"numStepsToPredict\\": 2}")) AS val,
              val.nextTimestamp AS due, forecast(v, null, 1).timestampList AS untimed FROM ${from};`,
        { feed },
      );
      expect(rows('Results').at(-1)).toEqual({
        val: {
          currentTimestamp: at(120),
          actualValue: 4,
          predictedValue: 1,
          adjustedSymmetricPercentageError: expect.closeTo((100 * 100) / 150, 9),
          percentageErrorBound: expect.any(Number),
          isAnomaly: false,
          nextTimestamp: at(180),
          nextPredictedValue: 4,
          predictedValueList: [4, 4],
          timestampList: [at(180), at(240)],
        },
        due: at(180),
        untimed: [],
      });
    },
  );

  test.each([
    [`60, makeJson('{"anomalyEpsilon": 2}')`, 'anomalyEpsilon must be a number from 0 to 1, not 2'],
    [`60, makeJson('{"steps": 2}')`, 'no option "steps"'],
    [`60, '{"algorithmOption": "lstm"}'`, 'must be "arima" or "randomForest"'],
    [`60, '{"numStepsToPredict": 1.5}'`, 'whole number'],
    [`60, '[1]'`, 'must be a JSON object'],
    [`60, '{'`, 'not JSON'],
    ['0', 'interval'],
  ])('check refuses forecast(v, ts, %s)', (rest, message) => {
    expect(
      checkTql(
        `${POINTS} CREATE CQ Predict INSERT INTO Results SELECT forecast(v, ts, ${rest}) FROM Points;`,
      ),
    ).toMatchObject([{ code: 'bad-argument', message: expect.stringContaining(message) }]);
  });

  test.skipIf(!HAS_SHARED)("Striim's own example finds a burst of incidents", async () => {
    const page = readFileSync(
      join(SHARED, 'reference/product-pages/007_time-series-forecasting-and-anomaly-dete.txt'),
      'utf8',
    );
    const tql = page
      .slice(page.indexOf('CREATE OR REPLACE APPLICATION'))
      .replace(/'\/Users[^']*'/, "'in'");
    const log = series(200, (minute) => (minute === 150 ? 30 : 2)).map((count, minute) =>
      `${JSON.stringify({ incident_data: { incident_time: at(60 * minute), cause: 'disk' } })}\n`.repeat(
        count ?? 0,
      ),
    );
    const { rows } = await runTql(tql, {
      files: { 'in/a.log': log.join('') },
      compile: { skipTargets: true },
    });
    expect(rows('IncidentAlertStream')).toHaveLength(67);
    expect(rows('IncidentWS').find(({ isAnomaly }) => isAnomaly)).toEqual({
      currentOpTime: at(9000),
      actual: 34,
      predicted: 6,
      isAnomaly: true,
    });
  });

  test('options that prove wrong at run time send their event to the exception store', async () => {
    const { rows } = await runTql(
      `${POINTS} CREATE CQ Predict INSERT INTO Results
       SELECT forecast(v, ts, 60, '{"anomalyEpsilon": ' + v + '}').actualValue AS actual FROM Points;`,
      { feed },
    );
    expect(rows('Results')).toEqual([{ actual: 1 }, { actual: 1 }]);
    expect(rows('exceptions')).toMatchObject([{ type: 'InvalidDataException' }]);
  });
});

test('the NAB score is 100 for a flag at the start of each window, and 0 for none', () => {
  const profile = { tpWeight: 1, fnWeight: 1, fpWeight: 0.11 };
  const score = (...positions: number[]) => {
    const flags = Array.from({ length: 1000 }, (_, position) => positions.includes(position));
    return normalisedScore(
      [
        scoreSeries(
          flags,
          [
            [300, 319],
            [600, 619],
          ],
          profile,
        ),
      ],
      profile,
    );
  };
  expect([score(300, 600), score(), score(10), score(300, 310)]).toEqual([100, 0, 0, 50]);
  expect(score(300, 600, 900)).toBeCloseTo(100 - 2.75, 9);
});
