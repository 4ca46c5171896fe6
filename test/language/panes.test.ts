import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileTql, runTql } from '../support/tql.ts';

const TOTALS =
  'COUNT(*) AS n, COUNT(v) AS some, SUM(v) AS sum, AVG(v * 0.5) AS mean, SUM(price) AS spent, MIN(v) AS min, MAX(v) AS max, FIRST(v) AS first, LAST(v) AS last, id';
/** Three hours before New York's clocks go back. */
const START = Date.UTC(2026, 10, 1, 3);

/** LIST cannot be merged, so with it the window keeps every row. */
function tqlOf({ within, slide, on, keyed, grouped }, keepsRows: boolean) {
  const groupBy = [...(keyed ? ['k'] : []), ...(grouped ? ['g'] : [])];
  return `
    CREATE STREAM S (id Integer, k Integer, g Integer, v Integer, price BigDecimal, ts DateTime);
    CREATE WINDOW W OVER S KEEP WITHIN ${within} MINUTE ${on ? 'ON ts' : ''} SLIDE ${slide} MINUTE
      ${keyed ? 'PARTITION BY k' : ''};
    CREATE CQ Q INSERT INTO T SELECT ${[...groupBy, TOTALS]}, DNOW() AS now FROM W WHERE v IS NULL OR 6 / v > 1
    ${groupBy.length > 0 ? `GROUP BY ${groupBy}` : ''} ${keepsRows ? 'HAVING LIST(id) IS NOT NULL' : ''};`;
}

test('a window that slides in time keeps panes, where its aggregates allow', () => {
  const shape = { within: 10, slide: 2, on: true, keyed: true, grouped: true };
  const keepsPanes = (keepsRows: boolean) =>
    compileTql(tqlOf(shape, keepsRows)).modules.some(({ body }) => body.includes('paneAggregates'));
  expect([keepsPanes(false), keepsPanes(true)]).toEqual([true, false]);
});

test('panes give the rows that kept events give, in any order of time and as the clocks change', async () => {
  const shapes = fc
    .record({
      within: fc.constantFrom(40, 60, 100, 120, 240),
      slide: fc.constantFrom(20, 25, 40, 120),
      on: fc.boolean(),
      keyed: fc.boolean(),
      grouped: fc.boolean(),
    })
    .filter(({ within, slide }) => slide <= within);
  const step = fc.record({
    pause: fc.constantFrom(0, 0, 1, 5, 5, 10, 20, 130),
    delay: fc.constantFrom(0, 0, 0, 5, 15, 45, 110),
    k: fc.nat(1),
    g: fc.nat(2),
    v: fc.option(fc.nat(4)),
    price: fc.constantFrom('1.5', '2.25', '3', null),
  });
  const hosts = fc.oneof(fc.constant({}), fc.record({ lanes: fc.constant(2), faults: fc.nat() }));
  const zones = fc.constantFrom('UTC', 'America/New_York');
  const steps = fc.array(step, { minLength: 25, maxLength: 50 });
  const property = fc.asyncProperty(shapes, steps, zones, hosts, async (shape, all, zone, host) => {
    const iso = (minutes: number) => new Date(START + minutes * 60_000).toISOString();
    let now = 0;
    const events = all.map(({ pause, delay, ...fields }, id) => {
      now += pause;
      return { at: iso(now), stream: 'S', event: { id, ...fields, ts: iso(now - delay) } };
    });
    const given = { feed: [...events, { at: iso(now + 500) }], compile: { timezone: zone } };
    const kept = await runTql(tqlOf(shape, true), given);
    const folded = await runTql(tqlOf(shape, false), { ...given, ...host });
    expect(folded.lines('T')).toEqual(kept.lines('T'));
    expect(folded.summary.exceptions).toBe(kept.summary.exceptions);
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.TQLC_RUNS ?? 60) });
});
