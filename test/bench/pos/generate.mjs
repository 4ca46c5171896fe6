// node generate.mjs DIR EVENTS [SEED]: writes sales.csv (in time order, 200 a second, 1,000 merchants) and merchants.csv.
import { mkdirSync, openSync, writeFileSync, writeSync } from 'node:fs';

const [dir, events, seed = '1'] = process.argv.slice(2);
let state = Number(seed);
const below = (n) => {
  state = (state * 48271) % 2147483647;
  return state % n;
};
const letters = (n) =>
  Array.from({ length: n }, () => String.fromCharCode(97 + below(26))).join('');
const merchants = Array.from({ length: 1000 }, (_, i) => ({
  id: letters(20),
  name: `Company ${i}`,
  zip: 10000 + below(89999),
  city: letters(8),
  category: letters(6),
}));

mkdirSync(dir, { recursive: true });
writeFileSync(`${dir}/merchants.csv`, merchants.map((m) => `${m.id},${m.category}\n`).join(''));
const sales = openSync(`${dir}/sales.csv`, 'w');
for (let done = 0; done < Number(events); done += 200) {
  const time = new Date(Date.UTC(2026, 2, 1) + done * 5)
    .toISOString()
    .slice(0, 19)
    .replace('T', ' ');
  let lines = '';
  for (let i = 0; i < 200; i++) {
    const m = merchants[below(1000)];
    const card = `${4e8 + below(1e8)}${1e8 + below(1e8)}`;
    lines += `${m.name},${m.id},${card},${below(9)},${time},0${1 + below(9)}28,USD,${(below(50000) / 100).toFixed(2)},${1e9 + below(1e9)},${m.zip},${m.city}\n`;
  }
  writeSync(sales, lines);
}
