import { describe, expect, test } from 'vitest';
import { answerRest } from '../../query/rest/routes.ts';
import { parseFilter } from '../../query/rest/search.ts';
import { Decimal } from '../../runtime/values/decimal.ts';
import { at, compileTql, T0 } from '../support/tql.ts';
import { SALES, shopStores } from './shop.ts';

async function rest() {
  const stores = await shopStores();
  const get = async (route: string, parameters: Record<string, string>) => {
    const { status, body } = await answerRest(
      `/wactions/${route}`,
      new URLSearchParams(parameters),
      stores,
    );
    return { status, ...JSON.parse(body) };
  };
  /** The cents of every result, page by page. */
  const pages = async (parameters: Record<string, string>) => {
    const found = [];
    for (let page = ''; page !== null; ) {
      const { results, next } = await get('search', { name: 'ns.Sales', ...parameters, page });
      found.push(results.map((result) => (result.context ?? result).cents));
      page = next;
    }
    return found;
  };
  return { get, pages, requests: stores.requests };
}

describe("Striim's REST routes", () => {
  test('describe a store', async () => {
    expect(await (await rest()).get('def', { name: 'admin.pairs', token: 'any' })).toEqual({
      status: 200,
      name: 'Pairs',
      contextType: 'Pair',
      fields: [
        { name: 'shop', type: 'String' },
        { name: 'total', type: 'Long' },
      ],
      keyFields: ['shop'],
      ttlMillis: null,
    });
  });

  test('filter, sort and limit', async () => {
    const { pages } = await rest();
    const all = 'singleWactions:True';
    const answers = {
      '': [50, -5, 20],
      [all]: [50, -5, 0, 20, 10],
      [`${all},key:north,sortDir:asc`]: [10, 0, 50],
      [`${all},startTime:${T0 + 60_000},endTime:${T0 + 180_000}`]: [-5, 0, 20],
      [`endTime:${T0 + 120_000}`]: [0, 20],
      [`${all},item:$IN$ tea~jam`]: [20, 10],
      [`${all},context.cents:$IN$ 50~-5,shop:west`]: [-5],
      [`${all},soldAt:${at(3600)}`]: [20],
      [`${all},sortBy:cents,limit:3`]: [50, 20, 10],
      [`${all},limit:0`]: [],
    };
    for (const [filter, cents] of Object.entries(answers))
      expect(await pages({ filter }), filter).toEqual([cents]);
  });

  test('find a decimal whatever its scale', () => {
    const [store] = compileTql(
      'CREATE TYPE T (price BigDecimal); CREATE WACTIONSTORE Prices CONTEXT OF T;',
    ).spec.stores;
    const [matches] = parseFilter('price:1.1', store).tests;
    const prices = [new Decimal(110n, 2), new Decimal(11n, 1), new Decimal(111n, 2), null];
    expect(prices.map((price) => matches([price]))).toEqual([true, true, false, false]);
  });

  test('give results in pages, and read no more than a page needs', async () => {
    const { pages, requests } = await rest();
    const pageSize = '2';
    expect(await pages({ pageSize, filter: 'singleWactions:True' })).toEqual([
      [50, -5],
      [0, 20],
      [10],
    ]);
    expect(requests.map(({ limit }) => limit)).toEqual([3, 3, 3]);
    expect(await pages({ pageSize, filter: 'singleWactions:True,limit:3' })).toEqual([
      [50, -5],
      [0],
    ]);
    expect(await pages({ pageSize, filter: 'sortDir:asc' })).toEqual([[20, -5], [50]]);
    expect(await pages({ pageSize, filter: 'singleWactions:True,sortBy:cents,limit:4' })).toEqual([
      [50, 20],
      [10, 0],
    ]);
    expect(await pages({ pageSize, query: 'SELECT cents FROM Sales WHERE cents > 0;' })).toEqual([
      [10, 20],
      [50],
    ]);
  });

  test('give the chosen fields, and the linked events', async () => {
    const { get } = await rest();
    const only = async (fields: string) =>
      (await get('search', { name: 'Pairs', fields })).results[0];
    const identity = { id: expect.any(String), key: 'north', timestamp: T0 + 120_000 };
    const events = [SALES[0].event, SALES[2].event];
    expect(await only('total')).toEqual({ ...identity, context: { total: 10 } });
    expect(await only('eventList')).toEqual({ ...identity, events });
    expect(await only('default-allEvents')).toEqual({
      ...identity,
      context: { shop: 'north', total: 10 },
      events,
    });
  });

  test('say what is wrong with a request', async () => {
    const { get } = await rest();
    const faults: [Record<string, string>, number, string][] = [
      [{ name: 'Nothing' }, 404, 'There is no store'],
      [{ filter: 'starttime:5' }, 400, 'Did you mean startTime'],
      [{ filter: 'limit:many' }, 400, 'whole number'],
      [{ filter: 'cents:dear' }, 400, 'cents:'],
      [{ filter: 'north' }, 400, 'name:value'],
      [{ fields: 'price' }, 400, 'no field "price"'],
      [{ page: 'second' }, 400, 'earlier response'],
      [{ pageSize: '0' }, 400, 'pageSize'],
      [{ query: 'SELECT' }, 400, 'Expected'],
    ];
    for (const [parameters, status, message] of faults)
      expect(await get('search', { name: 'Sales', ...parameters })).toMatchObject({
        status,
        error: expect.stringContaining(message),
      });
  });
});
