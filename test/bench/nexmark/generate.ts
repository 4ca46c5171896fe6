import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { randomBelow, seededRandom } from '../../../runtime/values/random.ts';

const START = Date.UTC(2026, 2, 1);
/** 10,000 events a second, at times that are multiples of 3 ms: no gap is exactly a session's timeout. */
const EVENTS_PER_TICK = 30;
const TICK_MILLIS = 3;
const LINES_PER_WRITE = 50_000;
const STATES = ['OR', 'ID', 'CA', 'WA', 'AZ', 'WY'];
/** A last bid, far in the future, closes every window. Its own results are not compared. */
export const CLOSING_ID = 999_999_999;

/**
 * Nexmark's mix, 1 person to 3 auctions to 46 bids, with hot auctions and bidders, in one CSV file:
 * kind, id (a bid's auction), owner (seller or bidder), amount (price or category), time, expiry, name, place, extra.
 */
export function generateNexmark(folder: string, events: number) {
  const random = seededRandom(1);
  const below = (limit: number) => randomBelow(random, limit);
  const timeText = (millis: number) =>
    new Date(millis).toISOString().slice(0, -1).replace('T', ' ');
  const word = () => random().toString(36).slice(2, 10).padEnd(8, 'x').replace(/^\d/, 'w');
  const recent = (count: number, span: number, hotShare: number) =>
    random() < hotShare
      ? count - 1 - ((count - 1) % 100)
      : count - 1 - below(Math.min(count, span));
  let [people, auctions, lines] = [0, 0, ''];

  mkdirSync(folder, { recursive: true });
  const file = join(folder, 'events.csv');
  writeFileSync(file, '');
  for (let index = 0; index < events; index++) {
    const now = START + Math.floor(index / EVENTS_PER_TICK) * TICK_MILLIS;
    const time = timeText(now);
    const extra = word() + word() + word() + word();
    if (index % 50 === 0)
      lines += `P,${people++},0,0,${time},${time},${word()},${STATES[below(STATES.length)]},${extra}\n`;
    else if (index % 50 < 4)
      lines += `A,${auctions++},${recent(people, 1000, 0.25)},${10 + below(5)},${time},${timeText(now + 50 + below(300))},${word()},,${extra}\n`;
    else
      lines += `B,${recent(auctions, 100, 0.5)},${recent(people, 1000, 0.75)},${1 + below(1_000_000)},${time},${time},${word()},,${extra}\n`;
    if (index % LINES_PER_WRITE === 0) {
      appendFileSync(file, lines);
      lines = '';
    }
  }
  const end = timeText(START + events + 60_000);
  appendFileSync(file, `${lines}B,${CLOSING_ID},${CLOSING_ID},1,${end},${end},end,,end\n`);
  writeFileSync(
    join(folder, 'side.csv'),
    Array.from({ length: 10_000 }, (_, key) => `${key},${word()}\n`).join(''),
  );
}
