// node generate.mjs [EVENTS] [SEED] [DIR]: writes made-up card transactions, in order of time,
// to DIR/in/transactions.csv. The same arguments give the same file.
import { closeSync, mkdirSync, openSync, readFileSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = dirname(fileURLToPath(import.meta.url));
const [events = 20_000, seed = 1, directory = here] = process.argv.slice(2);
const START = Date.UTC(2026, 2, 2, 9);
const SPAN_MILLIS = 3 * 3_600_000;
const LINES_PER_WRITE = 10_000;

let state = Number(seed);
function below(limit) {
  state = (state * 48_271) % 2_147_483_647;
  return state % limit;
}

const merchants = readFileSync(join(here, 'data/merchants.csv'), 'utf8')
  .trim()
  .split('\n')
  .slice(1);
const ids = merchants.map((line) => line.split(',')[0]);

function transaction(index) {
  const time = new Date(START + Math.floor((index * SPAN_MILLIS) / events)).toISOString();
  // The lesser of two draws makes some merchants busier than others.
  const merchant = ids[Math.min(below(ids.length), below(ids.length))];
  const card = `4${String(below(1e9)).padStart(9, '0')}${String(below(1e6)).padStart(6, '0')}`;
  const amount = ((100 + below(4000) * (1 + below(3))) / 100).toFixed(2);
  return `${index + 1},${merchant},${card},${time.slice(0, 19).replace('T', ' ')},${amount}\n`;
}

mkdirSync(join(directory, 'in'), { recursive: true });
const file = openSync(join(directory, 'in/transactions.csv'), 'w');
writeSync(file, 'id,merchant,card,time,amount\n');
for (let done = 0; done < events; done += LINES_PER_WRITE) {
  const length = Math.min(LINES_PER_WRITE, events - done);
  writeSync(file, Array.from({ length }, (_, index) => transaction(done + index)).join(''));
}
closeSync(file);
