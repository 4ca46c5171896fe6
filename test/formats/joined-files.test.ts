// Files that were joined end to end, or saved with their columns in another order.
import { expect, test } from 'vitest';
import { parserOf } from './support.ts';

const FIRST = 'id,town\n1,Ely\n2,Rye\n';
const HEADED = 'DSVParser (header: true)';

test.each([
  'id,town',
  'ID,Town',
  '"id","town"',
  '\ufeffid,town',
  '\ufeff"id","town"',
  'id , town',
  'id,town,',
])('the header %j in the middle of a file is passed over, with one warning', async (header) => {
  const { read, warnings } = await parserOf(HEADED);
  const { data, rejects } = read(`${FIRST}${header}\n3,id\n${header}\nid,Bath\n`);
  expect(data.join(' ')).toBe('1,Ely 2,Rye 3,id id,Bath');
  expect(rejects).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/^f, line 4: The header comes again/)]);
});

test('a header whose first name is empty, as pandas writes it, is known again', async () => {
  const { read } = await parserOf(HEADED);
  expect(read(',a,b\n0,x,y\n,a,b\n0,z,w\n').data.join(' ')).toBe('0,x,y 0,z,w');
});

test.each([
  ['town,id', 'Bath,3'],
  ['id,zip,town', '3,BA1,Bath'],
  ['zip,id,town', 'BA1,3,Bath'],
])('a later header %s takes over, and an exception says so', async (header, row) => {
  const { read } = await parserOf(
    "DSVParser (header: true, eventtype: 'T')",
    'CREATE TYPE T (id Integer, town String);',
  );
  const { events, rejects } = read(`${FIRST}${header}\n${row}\n`);
  expect(events.slice(2)).toEqual(['{"id":3,"town":"Bath"}']);
  expect(rejects).toMatchObject([{ input: header, message: expect.stringMatching(/differ/) }]);
});

test.each(['word\na\nword\n', '0,1\n5,6\n0,1\n'])(
  'a row that could as well be data is kept, with a warning: %j',
  async (text) => {
    const { read, warnings } = await parserOf(HEADED);
    expect(read(text).data).toHaveLength(2);
    expect(warnings).toEqual([expect.stringMatching(/equals the header, and is read as data/)]);
  },
);

test('a file whose columns have moved is warned of', async () => {
  const { read, warnings } = await parserOf(HEADED);
  for (const text of [FIRST, 'id,town,zip\n3,Bath,BA1\n', 'town,id\nBath,3\n']) read(text);
  expect(warnings).toEqual([expect.stringMatching(/id is data\[1\] here, and was data\[0\]/)]);
});
