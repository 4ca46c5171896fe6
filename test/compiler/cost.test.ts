import { expect, test } from 'vitest';
import { estimateCost } from '../../compiler/plan/cost.ts';
import { compileTql } from '../support/tql.ts';

const SOURCE = `
  CREATE SOURCE Meters USING KinesisReader (streamName: 'meters') PARSE USING DSVParser () OUTPUT TO Raw;
  CREATE CQ Parse INSERT INTO Readings SELECT TO_STRING(data[0]) AS dev, TO_DOUBLE(data[1]) AS v FROM Raw;`;
const totals = (partition: string, group: string) =>
  compileTql(`${SOURCE} CREATE JUMPING WINDOW W OVER Readings KEEP 1000 ROWS ${partition};
    CREATE CQ Total INSERT INTO Totals SELECT SUM(v) AS v FROM W ${group};`).plan;

test('an idle application costs its shard, and Flink its two units', () => {
  expect(estimateCost(totals('PARTITION BY dev', 'GROUP BY dev'), 0)).toMatchObject({
    monthly: { kinesis: 10.95, total: 10.95 },
    smallestFlinkMonthly: 160.6,
  });
});

test('a keyed stage gains lanes with the rate, and one without a key is overloaded', () => {
  const [, keyed] = estimateCost(totals('PARTITION BY dev', 'GROUP BY dev'), 1e6).stages;
  expect(keyed).toMatchObject({
    overloaded: false,
    lanes: expect.toSatisfy((lanes) => lanes > 10),
  });
  expect(estimateCost(totals('', ''), 1e6).stages[1]).toMatchObject({ overloaded: true, lanes: 1 });
});

test('Flink is the cheaper one from the rate that the estimate names', () => {
  const plan = totals('PARTITION BY dev', 'GROUP BY dev');
  const rate = estimateCost(plan, 1).flinkCheaperFrom as number;
  const [below, above] = [0.8, 1.2].map((factor) => estimateCost(plan, rate * factor));
  expect(below.monthly.total).toBeLessThan(below.flinkMonthly);
  expect(above.monthly.total).toBeGreaterThan(above.flinkMonthly);
});
