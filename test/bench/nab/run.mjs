// Scores forecast() on series of the Numenta Anomaly Benchmark, through the command line.
// Usage: node test/bench/nab/run.mjs FOLDER [OPTIONS_AS_JSON]
// FOLDER has windows.json, which names its CSV files and gives each one's anomaly windows.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { normalisedScore, scoreSeries } from './score.mjs';

const STANDARD_PROFILE = { tpWeight: 1, fnWeight: 1, fpWeight: 0.11 };
const SETTING = { anomalyEpsilon: 0.0001 };
const OUTPUT_BYTES_MAX = 2 ** 30;
const TQLC = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));

const timeOf = (text) => Date.parse(`${text.slice(0, 19).replace(' ', 'T')}Z`);
const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function medianGapSeconds(times) {
  const gaps = times.slice(1).map((time, index) => (time - times[index]) / 1000);
  return gaps.sort((left, right) => left - right)[gaps.length >> 1];
}

function application(seconds, options) {
  return `CREATE SOURCE Series USING FileReader (directory: '.', wildcard: '*.csv', positionByEOF: false)
    PARSE USING DSVParser (header: Yes) OUTPUT TO Lines;
    CREATE CQ Predict INSERT INTO Forecasts
    SELECT forecast(TO_DOUBLE(data[1]), TO_DATEF(data[0], 'yyyy-MM-dd HH:mm:ss'), ${seconds},
                    '${JSON.stringify(options)}') AS result,
           result.actualValue AS actual, result.predictedValue AS predicted, result.isAnomaly AS isAnomaly
    FROM Lines;`;
}

function runForecast(path, seconds, options) {
  const folder = mkdtempSync(join(tmpdir(), 'tqlc-nab-'));
  try {
    const tql = join(folder, 'app.tql');
    writeFileSync(tql, application(seconds, options));
    const output = execFileSync(
      process.execPath,
      [TQLC, 'run', tql, '--print', 'Forecasts', '--input', `Series=${path}`],
      { encoding: 'utf8', maxBuffer: OUTPUT_BYTES_MAX, stdio: 'pipe' },
    );
    return output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function measure(path, windows, options) {
  const lines = readFileSync(path, 'utf8').trim().split('\n').slice(1);
  const times = lines.map(timeOf);
  const began = performance.now();
  const rows = runForecast(path, medianGapSeconds(times), options);
  const seconds = (performance.now() - began) / 1000;
  if (rows.length !== times.length)
    throw new Error(`${path} has ${times.length} points, but gave ${rows.length} rows`);
  const positions = windows.map(([from, to]) => [
    times.findIndex((time) => time >= timeOf(from)),
    times.findLastIndex((time) => time <= timeOf(to)),
  ]);
  const later = rows.slice(1);
  const flags = rows.map(({ isAnomaly }) => isAnomaly);
  return {
    points: rows.length,
    seconds,
    error: meanOf(later.map(({ actual, predicted }) => Math.abs(actual - predicted))),
    lastValueError: meanOf(later.map(({ actual }, index) => Math.abs(actual - rows[index].actual))),
    ...scoreSeries(flags, positions, STANDARD_PROFILE),
  };
}

const [folder, given = '{}'] = process.argv.slice(2);
if (!folder) {
  console.error('Usage: node test/bench/nab/run.mjs FOLDER [OPTIONS_AS_JSON]');
  process.exit(2);
}
const labels = Object.entries(JSON.parse(readFileSync(join(folder, 'windows.json'), 'utf8')));
for (const algorithmOption of ['arima', 'randomForest']) {
  const options = { ...SETTING, algorithmOption, ...JSON.parse(given) };
  const results = labels.map(([name, windows]) => measure(resolve(folder, name), windows, options));
  const rounded = (result) =>
    Object.fromEntries(Object.entries(result).map(([name, value]) => [name, +value.toFixed(3)]));
  console.log(JSON.stringify(options));
  console.table(Object.fromEntries(labels.map(([name], index) => [name, rounded(results[index])])));
  console.log(`Standard score: ${normalisedScore(results, STANDARD_PROFILE).toFixed(1)}\n`);
}
