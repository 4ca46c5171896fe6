// A file that grows while the TQL that reads it is edited.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.ts';
import { runTql } from '../support/tql.ts';

function application(parser: string, source = 's') {
  return `CREATE SOURCE ${source} USING FileReader (wildcard: 'in') PARSE USING ${parser} OUTPUT TO r;`;
}

test.each([
  ['DSVParser ()', "DSVParser (charset: 'windows-1252')", 'Köln\n', 'Gävle\n', ['Gävle']],
  [
    'DSVParser (header: true)',
    "DSVParser (header: true, columndelimiter: ';')",
    '"a";"b"\n1;2\n',
    '3;4\n',
    ['3', '4'],
  ],
  [
    'DSVParser (header: true)',
    'DSVParser (header: true, nocolumndelimiter: true)',
    'a;b\n1;2\n',
    '3;4\n',
    ['3;4'],
  ],
  ['DSVParser ()', 'JSONParser ()', '{"a":1}\n', '{"a":2}\n', { a: 2 }],
  ['NVPParser ()', "XMLParser (rootnode: '/a')", '<a>1</a>\n', '<a>2</a>\n', ['2']],
])('the rest of a file begun by %s is read by %s', async (before, after, start, rest, data) => {
  const folder = scratchFolder({ in: Buffer.from(start, 'latin1') });
  const options = { folder, state: scratchFolder() };
  await runTql(application(before), options);
  appendFileSync(join(folder, 'in'), rest, 'latin1');
  const { rows } = await runTql(application(after), options);
  expect([rows('r').map((event) => event.data), rows('exceptions')]).toEqual([[data], []]);
});

test('a source whose name changes only in letter case is not read again', async () => {
  const options = { folder: scratchFolder({ in: 'a\n' }), state: scratchFolder() };
  await runTql(application('DSVParser ()'), options);
  await expect(runTql(application('DSVParser ()', 'S'), options)).rejects.toThrow('now spelt S');
});
