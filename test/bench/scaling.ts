// Start-up, and how cost follows the number of events, of keys and of rows in a window.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MemoryObjects } from '../../runtime/hosts/local/memory-objects.ts';
import { LocalStateStore } from '../../runtime/hosts/local/state-store.ts';
import { Journal } from '../../runtime/lane/journal.ts';
import { randomBelow, seededRandom } from '../../runtime/values/random.ts';
import { ROOT } from '../support/paths.ts';
import { TQLC } from '../support/processes.ts';
import { pinned, ratio, report, SCALE, WORK } from './measure.ts';
import { localPos, POS_EVENTS } from './pos.ts';

const STARTS = 20;
const EVENTS = 3_000_000 * SCALE;
const PAIRS = 7;
const KEYS_PER_COMMIT = 100;

export function startup() {
  const tql = join(ROOT, 'examples/pos/app.tql');
  const build = join(WORK, 'example');
  execFileSync(process.execPath, [TQLC, 'build', tql, '--out', build], { stdio: 'pipe' });
  const bundle = join(build, 'stages/TransactionsByMerchantId/index.mjs');
  const [bare, check, load] = [['-e', '0'], [TQLC, 'check', tql], [bundle]].map(
    (words) => pinned(process.execPath, words, STARTS).seconds,
  );
  const describe = (seconds: number) => [
    `${(seconds * 1000).toFixed(0)} ms`,
    `${ratio(seconds / bare)} a bare start`,
  ];
  report('tqlc check on the POS example', ...describe(check));
  report(
    `Loading a stage bundle of ${(statSync(bundle).size / 1024).toFixed(0)} KB`,
    ...describe(load),
  );
}

/** Returns what times one run, start-up subtracted. */
function timerFor(window: string, keys: number) {
  const random = seededRandom(1);
  const [few, all] = [10, EVENTS].map((events) => {
    const folder = mkdtempSync(join(WORK, 'keys-'));
    writeFileSync(
      join(folder, 'in.csv'),
      Array.from(
        { length: events },
        () => `k${100_000 + randomBelow(random, keys)},${randomBelow(random, 1000)}\n`,
      ).join(''),
    );
    writeFileSync(
      join(folder, 'app.tql'),
      `
      CREATE SOURCE Input USING FileReader (wildcard: 'in.csv') PARSE USING DSVParser () OUTPUT TO Raw;
      CREATE CQ Parse INSERT INTO Typed SELECT TO_STRING(data[0]) AS k, TO_INT(data[1]) AS v FROM Raw;
      CREATE CQ Total INSERT INTO Totals SELECT k, SUM(v) AS total, MIN(v), MAX(v) FROM Typed [${window} PARTITION BY k] GROUP BY k HAVING total < 0;`,
    );
    const words = [TQLC, 'run', join(folder, 'app.tql'), '--print', 'Totals'];
    return () => pinned(process.execPath, words, 1).seconds;
  });
  return () => all() - few();
}

/** The two take turns, so that a change in the machine's speed meets both. */
function medianRatio(large: () => number, small: () => number) {
  const ratios = Array.from({ length: PAIRS }, () => large() / small());
  ratios.sort((left, right) => left - right);
  return [
    `${ratio(ratios[PAIRS >> 1])} the time per event`,
    `${ratio(ratios[0])} to ${ratio(ratios[PAIRS - 1])}`,
  ];
}

export function scaling() {
  const [tenth, whole] = [localPos(POS_EVENTS / 2), localPos(POS_EVENTS * 5)];
  report(
    'Ten times the events (POS)',
    `${ratio(whole.seconds / tenth.seconds / 10)} the time per event`,
    `peak ${tenth.peakMegabytes.toFixed(0)} and ${whole.peakMegabytes.toFixed(0)} MB`,
  );
  report(
    'Ten times the keys (1,000 to 10,000, jumping)',
    ...medianRatio(timerFor('JUMPING 100 ROWS', 10_000), timerFor('JUMPING 100 ROWS', 1000)),
  );
  report(
    'Ten times the window (1,000 to 10,000 rows, sliding)',
    ...medianRatio(timerFor('10000 ROWS', 10), timerFor('1000 ROWS', 10)),
  );
}

/** The mean bytes that a commit writes, over enough commits for the state to be compacted twice. */
async function bytesPerCommit(keys: number) {
  const blobs = new MemoryObjects();
  const write = blobs.write.bind(blobs);
  const state = new LocalStateStore(blobs);
  let [written, commits, compactions] = [0, 0, 0];
  blobs.write = (key, body) => {
    written += body.length;
    return write(key, body);
  };
  const { deleteSegments } = state;
  state.deleteSegments = (...values) => {
    compactions++;
    return deleteSegments.apply(state, values);
  };
  const journal = new Journal('Stage/0', { state, blobs, uniqueName: () => 'bench' });
  const table = journal.state.tablesOf('Total', 'keyed').table('batches');
  const random = seededRandom(1);
  const touch = (key: number) =>
    table.set(`merchant${key}`, [
      randomBelow(random, 100),
      1_772_352_000_000,
      1_772_352_300_000,
      [random() * 1000],
    ]);
  const commitUntil = async (count: number) => {
    for (; compactions < count; commits++) {
      for (let change = 0; change < KEYS_PER_COMMIT; change++) touch(randomBelow(random, keys));
      await journal.commit(undefined);
    }
  };
  for (let key = 0; key < keys; key++) touch(key);
  await commitUntil(1);
  [written, commits] = [0, 0];
  await commitUntil(3);
  return written / commits;
}

export async function commits() {
  const [few, many] = [await bytesPerCommit(1000), await bytesPerCommit(1_000_000 * SCALE)];
  report(
    'A commit of 100 keys among 1,000,000',
    `${many.toFixed(0)} bytes`,
    `${ratio(many / few)} the ${few.toFixed(0)} among 1,000`,
  );
}
