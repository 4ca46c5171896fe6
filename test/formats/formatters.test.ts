import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Layout, WAEvent } from '../../runtime/values/dynamic.ts';
import { checkTql, T0 } from '../support/tql.ts';
import { fileOf, formatterOf, parserOf } from './support.ts';

const TYPES = 'CREATE TYPE T (id Long KEY, name String, at DateTime);';
const ROWS = [
  [9007199254740993n, 'a, "b" <é>', T0],
  [2, null, null],
];
const CHANGE = new WAEvent(
  [1, undefined, 'x'],
  new Map([['OperationName', 'UPDATE']]),
  new Layout([{ name: 'id' }, { name: 'big' }, { name: 'name' }]),
  [1, undefined, null],
);
const XML_START = '<?xml version="1.0" encoding="UTF-8"?>\n';

test.each([
  ["JSONFormatter (members: 'ID')", '[\n{"id":9007199254740993},\n{"id":2}\n]\n'],
  [
    "JSONFormatter (members: 'when=at', EventsAsArrayOfJsonObjects: false)",
    '{"when":"2026-03-01T08:00:00.000Z"}\n{"when":null}\n',
  ],
  [
    "DSVFormatter (header: true, members: 'id,name')",
    'id,name\n9007199254740993,"a, ""b"" <é>"\n2,NULL\n',
  ],
  [
    "DSVFormatter (members: 'id,id,at', usequotes: true, nullvalue: '', columndelimiter: ';', standard: 'rfc4180')",
    '"9007199254740993";"9007199254740993";"2026-03-01T08:00:00.000Z"\r\n"2";"2";\r\n',
  ],
  [
    "XMLFormatter (rootelement: 'r', elementtuple: 'row:id:text=name')",
    `${XML_START}<r>\n<row id="9007199254740993">a, &quot;b&quot; &lt;é&gt;</row>\n<row id="2"/>\n</r>\n`,
  ],
])('%s writes typed events', async (clause, expected) => {
  expect(fileOf(await formatterOf(clause, 'T', TYPES), ROWS).toString()).toBe(expected);
});

test.each([
  [
    'JSONFormatter (EventsAsArrayOfJsonObjects: false)',
    '{"metadata":{"OperationName":"UPDATE"},"data":{"id":1,"name":"x"},"before":{"id":1,"name":null},"userdata":null}\n',
  ],
  [
    "DSVFormatter (header: true, members: 'op=@metadata(OperationName),data')",
    'op,id,big,name\nUPDATE,1,NULL,x\n',
  ],
  [
    'XMLFormatter ()',
    `${XML_START}<document>\n<event><id>1</id><name>x</name></event>\n</document>\n`,
  ],
])('%s writes a WAEvent', async (clause, expected) => {
  expect(fileOf(await formatterOf(clause, 'Global.WAEvent'), [CHANGE]).toString()).toBe(expected);
});

test.each([
  [
    "JSONFormatter (members: 'name', EventsAsArrayOfJsonObjects: false)",
    '{"op":"delete","row":{"name":"x"}}\n',
  ],
  ['DSVFormatter (header: true)', 'op,id,name,at\ndelete,2,x,NULL\n'],
])('%s writes a changelog with its operation', async (clause, expected) => {
  const types = `${TYPES} CREATE STREAM raw OF Global.WAEvent;`;
  const formatter = await formatterOf(clause, 'T CHANGELOG FROM raw', types);
  expect(fileOf(formatter, [['delete', [2, 'x', null], null]]).toString()).toBe(expected);
});

test('a value that ends as a long delimiter starts is quoted', async () => {
  const formatter = await formatterOf("DSVFormatter (columndelimiter: '||')", 'T', TYPES);
  expect(formatter.record([1, 'a|', null])).toBe('1||"a|"||NULL');
});

test('a character that the charset or XML lacks is an error, not a question mark', async () => {
  const latin = await formatterOf(
    "DSVFormatter (charset: 'windows-1252', members: 'name')",
    'T',
    TYPES,
  );
  expect([...fileOf(latin, [[1, 'é€']])]).toEqual([0xe9, 0x80, 0x0a]);
  expect(() => latin.record([1, 'ő'])).toThrow(/has no "ő"/);
  const xml = await formatterOf('XMLFormatter ()', 'T', TYPES);
  expect(() => xml.record([1, '\x01', null])).toThrow(/control character/);
});

test.each([
  ["DSVFormatter (charset: 'UTF-16', header: true)", 'DSVParser (header: true)'],
  ["XMLFormatter (elementtuple: 'e:a:b')", "XMLParser (rootnode: 'e')"],
])('what %s writes, %s reads back', async (writing, reading) => {
  const formatter = await formatterOf(writing, 'P', 'CREATE TYPE P (a String, b String);');
  const { read } = await parserOf(reading);
  const text = fc.string({ unit: fc.constantFrom(...'a, "\'\n\r\t<&😀') });
  const rows = fc.array(fc.tuple(text, text), { minLength: 1 });
  const property = fc.property(rows, (given) => {
    expect(read(fileOf(formatter, given)).data).toEqual(given);
  });
  fc.assert(property, { seed: 4, numRuns: 150 });
});

test.each([
  "JSONFormatter (members: 'nmae')",
  "XMLFormatter (rootelement: 'a b')",
  "DSVFormatter (charset: 'GBK')",
])('check refuses %s', (clause) => {
  const diagnostics = checkTql(`${TYPES} CREATE STREAM s OF T;
      CREATE TARGET t USING FileWriter (filename: 'x') FORMAT USING ${clause} INPUT FROM s;`);
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toMatchObject([
    { code: 'bad-property' },
  ]);
});
