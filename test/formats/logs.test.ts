import { expect, test } from 'vitest';
import { parse } from './support.ts';

test.each([
  ['', 'a b\r\n\r\nc', [['a b'], ['c']]],
  ["regex: '\\\\d+'", '1 and 22\n333', [['1', '22'], ['333']]],
  [
    "recordbegin: '^log ', recordend: '\\n', regex: '^\\\\w+|(?<=port )\\\\d+'",
    'noise\nlog a port 80\n',
    [['a', '80']],
  ],
  [
    "recordbegin: '%IP_ADDRESS% '",
    '10.0.0.1 a\n b\n10.0.0.2 c',
    [['10.0.0.1 a\n b'], ['10.0.0.2 c']],
  ],
  ["recordend: '^;~^\\n\\n'", 'a\r\nb\r\n\r\nc;d', [['a\nb'], ['c'], ['d']]],
  ["recordbegin: '<', recordend: '>'", '<a<b>', [['<a<b>']]],
  [
    "recordbegin: '<', recordend: '>', ignoremultiplerecordbegin: false",
    '<a<b>',
    [['<a'], ['<b>']],
  ],
])('FreeFormTextParser (%s)', async (properties, input, data) => {
  expect(await parse(`FreeFormTextParser (${properties})`, input)).toMatchObject({
    data,
    rejects: [],
  });
});

test('a date starts a record, and is its originTimeStamp', async () => {
  const { events } = await parse(
    "FreeFormTextParser (recordbegin: '%TIMESTAMP%', timestamp: 'dd MMM yyyy HH:mm:ss')",
    '01 Mar 2026 08:00:00 failed\n  at main\n01 Mar 2026 08:00:05 ok\n',
  );
  const times = events.map((json) => JSON.parse(json).metadata.originTimeStamp);
  expect(times).toEqual([Date.UTC(2026, 2, 1, 8), Date.UTC(2026, 2, 1, 8, 0, 5)]);
});

test.each([
  ["FreeFormTextParser (recordbegin: 'log')", 'a\n', /recordbegin occurs nowhere/],
  ["FreeFormTextParser (regex: '\\\\d')", 'a\n', /regex matches nothing/],
  ['NVPParser ()', 'a:1\n', /valuedelimiter/],
  ['NVPParser ()', 'a="x\n', /does not close/],
])('%s says why it cannot read %j', async (clause, input, message) => {
  const rejects = [{ message: expect.stringMatching(message) }];
  expect(await parse(clause, input)).toMatchObject({ data: [], rejects });
});

test.each([
  ['', 'INFO  a=1 b="x \\"y\\"" c= d=e=f', { INFO: null, a: '1', b: 'x "y"', c: '', d: 'e=f' }],
  ["pairdelimiter: ';', valuedelimiter: ':'", 'a : 1; b: "x;y" ;', { a: '1', b: 'x;y' }],
  ['trimquote: false', 'a="x y"', { a: '"x y"' }],
])('NVPParser (%s)', async (properties, input, pairs) => {
  const { names, data } = await parse(`NVPParser (${properties})`, input);
  expect([names[0], data[0]]).toEqual([Object.keys(pairs), Object.values(pairs)]);
});
