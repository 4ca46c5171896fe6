import { checkTql, runTql, type TqlRun } from '../support/tql.ts';

const INPUT = `CREATE STREAM Given (text String, nothing String, json JsonNode, time DateTime, anything Object, amount BigDecimal);`;
const EVENT = {
  text: 'Hello, World',
  json: {
    id: 7,
    name: 'Ada',
    price: 2.75,
    digits: '12',
    none: null,
    tags: ['a', 'b'],
    'a/b': { id: 8 },
  },
  time: '2026-03-08T06:30:15.250Z',
  anything: ' 42 ',
  amount: '-12.50',
};

export type Table = readonly (readonly [expression: string, expected: unknown])[];

/** Each expression of a table with its value, or with the class of the exception that it raises. */
export async function evaluate(table: Table, options: TqlRun = {}) {
  const queries = table.map(
    ([expression], index) =>
      `CREATE CQ Query${index} INSERT INTO Out${index} SELECT ${expression} AS result FROM Given g;`,
  );
  const { rows } = await runTql([INPUT, ...queries].join('\n'), {
    feed: [{ at: EVENT.time, stream: 'Given', event: EVENT }],
    ...options,
  });
  return table.map(([expression], index) => {
    const exception = rows('exceptions').find(({ component }) => component === `Query${index}`);
    return [expression, exception ? exception.type : rows(`Out${index}`)[0].result];
  });
}

export function diagnosticsOf(expression: string) {
  return checkTql(
    `${INPUT} CREATE CQ Query INSERT INTO Out SELECT ${expression} AS result FROM Given g;`,
  );
}
