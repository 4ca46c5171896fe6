// A Map slows down with each deletion of one key, so a busy key among idle ones must cause few.
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { KeyMap } from '../../runtime/values/key-map.ts';
import { at, runTql } from '../support/tql.ts';

const IDLE_KEYS = 500;
const BUSY_EVENTS = 400;

test('a KeyMap holds what a Map does', () => {
  const steps = fc.array(fc.tuple(fc.nat(60), fc.option(fc.nat(3), { freq: 2 })), {
    maxLength: 300,
    size: 'max',
  });
  const property = fc.property(steps, (all) => {
    const [map, model] = [new KeyMap(), new Map()];
    for (const [key, value] of all) {
      for (const each of [map, model]) value === null ? each.delete(key) : each.set(key, value);
      expect([map.size, map.get(key)]).toEqual([model.size, model.get(key)]);
    }
    expect(new Map(map.entries())).toEqual(model);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a KeyMap lets deleted keys go', () => {
  const map = new KeyMap();
  for (let key = 0; key < 10_000; key++) {
    map.set(key, true);
    map.delete(key - 100);
  }
  expect(map.places.size).toBeLessThan(300);
});

test.each([
  'SELECT k, SUM(v) FROM S [JUMPING 2 ROWS PARTITION BY k] GROUP BY k',
  'SELECT k, v FROM S [JUMPING 2 ROWS PARTITION BY k]',
  'SELECT k, COUNT(*) FROM S [1 ROWS PARTITION BY g] GROUP BY k',
  'SELECT COUNT(DISTINCT k) FROM S [1 ROWS PARTITION BY g] GROUP BY v',
  'SELECT a.k FROM S [1 ROWS PARTITION BY g] a JOIN S [1 ROWS] b ON a.k = b.k',
  'SELECT A.k FROM S s MATCH_PATTERN A B DEFINE A = s(), B = s() PARTITION BY k',
])('%s', async (query) => {
  const { delete: remove } = Map.prototype;
  let deletions = 0;
  Map.prototype.delete = function (key) {
    if (key === 'busy' && this.size >= IDLE_KEYS) deletions++;
    return remove.call(this, key);
  };
  onTestFinished(() => {
    Map.prototype.delete = remove;
  });
  const events = [
    ...Array.from({ length: IDLE_KEYS }, (_, key) => ({ k: `idle${key}`, g: key, v: 1 })),
    ...Array.from({ length: BUSY_EVENTS }, (_, n) => ({ k: n % 2 ? 'busy' : 'too', g: -1, v: 1 })),
  ];
  const { rows } = await runTql(
    `CREATE STREAM S (k String, g Integer, v Integer); CREATE CQ Q INSERT INTO T ${query};`,
    { feed: events.map((event) => ({ at: at(0), stream: 'S', event })) },
  );
  expect(rows('T').length).toBeGreaterThanOrEqual(BUSY_EVENTS / 2);
  expect(deletions).toBeLessThan(5);
});
