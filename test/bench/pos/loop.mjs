// node loop.mjs DIR: the job written by hand for this one file, with no quoting, checks or saved state. A ceiling, not a product.
// biome-ignore-all lint/suspicious/noAssignInExpressions: written for speed alone
import { openSync, readFileSync, readSync, writeSync } from 'node:fs';

const dir = process.argv[2];
const category = new Map(
  readFileSync(`${dir}/merchants.csv`, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(',')),
);
const open = new Map();
let out = '';

function release({ merchant, since, sales, total }) {
  out += `${JSON.stringify({ merchant, category: category.get(merchant), since: new Date(since), sales, total })}\n`;
}

const file = openSync(`${dir}/sales.csv`, 'r');
const buffer = Buffer.allocUnsafe(1 << 16);
let kept = 0,
  lastTime = '',
  ts = 0;
for (let read; (read = readSync(file, buffer, kept, buffer.length - kept)) > 0; ) {
  const end = buffer.lastIndexOf(10, kept + read - 1) + 1;
  const text = buffer.toString('utf8', 0, end);
  for (let at = 0; at < text.length; at = text.indexOf('\n', at) + 1) {
    const next = () => (at = text.indexOf(',', at) + 1);
    const merchant = text.slice(next(), next() - 1);
    next();
    const time = text.slice(next(), next() - 1);
    next();
    const amount = Number(text.slice(next(), next() - 1));
    if (time !== lastTime) ts = Date.parse(`${((lastTime = time)).replace(' ', 'T')}Z`);
    const period = Math.floor(ts / 300_000);
    let batch = open.get(merchant);
    if (batch?.period !== period) {
      if (batch) release(batch);
      open.set(merchant, (batch = { merchant, period, since: ts, sales: 0, total: 0 }));
    }
    batch.sales++;
    batch.total += amount;
  }
  kept = buffer.copy(buffer, 0, end, kept + read);
  if (out) writeSync(1, out);
  out = '';
}
open.forEach(release);
writeSync(1, out);
