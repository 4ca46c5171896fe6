import { expect, test } from 'vitest';
import { checkTql } from '../support/tql.ts';
import { parse } from './support.ts';

const ORDERS =
  "XMLParser (rootnode: '/orders/order', columnlist: 'order/@id, item[2], /orders/order/note')";

test('reads attributes, repeated elements, entities and CDATA, and gives null for what is absent', async () => {
  const { data, names, rejects } = await parse(
    ORDERS,
    `<?xml version="1.0"?><!-- <order id="0"/> -->
     <orders><order id="1>"><item>a</item><item> b &amp; c </item><note><![CDATA[</order>]]></note></order>
     <other><order id="no"/></other><x:order id="2"/></orders>`,
  );
  expect(data).toEqual([
    ['1>', 'b & c', '</order>'],
    ['2', null, null],
  ]);
  expect({ names: names[0], rejects }).toEqual({ names: ['id', 'item', 'note'], rejects: [] });
});

test('without columnlist, gives every value by name', async () => {
  const { data, names } = await parse(
    "XMLParser (rootnode: 'e')",
    '<e k="1" xmlns="u"><a>x</a><b c="2"/></e>',
  );
  expect([names[0], data[0]]).toEqual([
    ['k', 'a', 'c'],
    ['1', 'x', '2'],
  ]);
});

test.each([
  '<order id="2"><item></order>',
  '<order id="2"><item>',
  '<order id="2',
  '<order id="2"><![CDATA[x',
])('rejects %s alone', async (bad) => {
  const { data, rejects } = await parse(
    ORDERS,
    `<orders><order id="1"/>${bad}<order id="3"></order></orders>`,
  );
  expect(data.map(([id]) => id)).toEqual(['1', '3']);
  expect(rejects).toMatchObject([{ input: bad }]);
});

test('never expands an entity that the document declares', async () => {
  const { data, rejects } = await parse(
    ORDERS,
    `<!DOCTYPE orders [<!ENTITY a "<order id='9'/>"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "local.txt">]>
     <orders><order><note>&b;</note></order><order><note>&c;</note></order><order id="1"/></orders>`,
  );
  expect(data).toEqual([['1', null, null]]);
  expect(rejects.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringMatching(/undefined entity/)),
  );
});

test('honours the declared encoding', async () => {
  const input = '<?xml version="1.0" encoding="ISO-8859-1"?><orders><order id="é"/></orders>';
  expect((await parse(ORDERS, Buffer.from(input, 'latin1'))).data[0][0]).toBe('é');
});

test.each([
  ['<sales><sale/></sales>', [/rootnode.*\/sales\/sale/]],
  ['id,town\n', [/rootnode/]],
  ['<orders><order/>', [/<orders> is not closed/]],
  ['<orders>\n</orders>', []],
])('says what is wrong with %j', async (input, messages) => {
  const { rejects } = await parse(ORDERS, input);
  expect(rejects.map(({ message }) => message)).toEqual(
    messages.map((each) => expect.stringMatching(each)),
  );
});

test.each(['orders/@version', 'item[@a=1]'])('check refuses the column %s', (path) => {
  const diagnostics = checkTql(`CREATE SOURCE s USING FileReader (wildcard: 'a')
    PARSE USING XMLParser (rootnode: '/orders/order', columnlist: '${path}') OUTPUT TO r;`);
  expect(diagnostics).toMatchObject([{ severity: 'error', code: 'bad-property' }]);
});
