import { expect, test } from 'vitest';
import { compileTql } from '../support/tql.ts';

const EXACT = ['Short', 'Integer', 'Long', 'BigDecimal'];

test.each(EXACT.flatMap((left) => EXACT.map((right) => [left, right])))(
  'a join of %s with %s is spread by its key',
  (left, right) => {
    const { plan } = compileTql(`
      CREATE STREAM Events (id ${left});
      CREATE WINDOW Recent OVER Events KEEP 5 ROWS PARTITION BY id;
      CREATE TYPE Entry (id ${right} KEY);
      CREATE STREAM Entries OF Entry;
      CREATE EVENTTABLE Known USING STREAM (name: 'Entries') QUERY (keytomap: 'id') OF Entry;
      CREATE CQ Find INSERT INTO Found SELECT r.id FROM Recent r, Known k WHERE r.id = k.id;`);
    const query = plan.application.nodes.find(({ name }) => name === 'Find');
    expect(query?.inputs.map(({ route }) => route.kind)).toEqual(['key', 'key']);
  },
);
