// A parser's events may be made lazily. Whatever takes them must see what it sees in stored ones.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runTql } from '../support/tql.ts';

const PARSERS = [
  ['DSVParser ()', 'ann,Ely\nbob,"Bath"\ncy,Rye\n'],
  ['DSVParser (header: true)', 'name,town\nann,Ely\nbob,"Bath"\ncy,Rye\n'],
  ['AALParser ()', 'ann Ely\nbob "Bath"\ncy Rye\n'],
  ['NVPParser ()', 'name=ann town=Ely\nname=bob town=Bath\nname=cy town=Rye\n'],
  ["FreeFormTextParser (regex: '[A-Za-z]+')", 'ann Ely\nbob Bath\ncy Rye\n'],
  [
    "XMLParser (rootnode: '/all/p', columnlist: '@name,@town')",
    '<all><p name="ann" town="Ely"/><p name="bob" town="Bath"/><p name="cy" town="Rye"/></all>',
  ],
];

const SELECTS = [
  '* FROM $',
  "putUserData(e, 'first', data[0]) FROM $",
  "removeUserData(putUserData(e, 'a', 1, 'b', 2), 'a') FROM $",
  'clearUserData(e) FROM $',
  "replaceData(e, 'town', 'York') FROM $",
  "replaceString(e, 'y', 'Y') FROM $",
  "replaceStringRegex(e, '[aeiou]', '_') FROM $",
  'ChangeOperationToInsert(e) FROM $',
  "e FROM $ MODIFY (data[0] = 'x')",
  "DATA(e) AS d, BEFORE(e) AS b, META(e, 'FileName') AS m, USERDATA(e, 'u') AS u, VALUE(e, 'town') AS v FROM $",
  "IS_PRESENT(e, data, 0) AS p, textFromFields('$1', e) AS t, AnyAttrLike(e, 'Ely') AS l, TO_STRING(e) AS s FROM $",
  'LIST(e) AS events, LAST(data[0]) AS latest FROM $',
  'shout(e) FROM $',
];

const FUNCTIONS = `import type { WAEvent } from 'tqlc/extension';
  export function shout(event: WAEvent): WAEvent {
    return { ...event, data: event.data.map((value) => String(value).toUpperCase()) };
  }`;

/** `Stored` has the same events as `Parsed`, once they have been through a frame. */
function tqlOf(parser: string, stream: 'Parsed' | 'Stored') {
  const queries = SELECTS.map(
    (select, index) =>
      `CREATE CQ Q${index} INSERT INTO Out${index} SELECT ${select.replace('FROM $', `FROM ${stream} e`)};`,
  );
  const targets = ['JSONFormatter ()', 'DSVFormatter ()'].map(
    (formatter, index) =>
      `CREATE TARGET T${index} USING FileWriter (directory: 'out', filename: 'f${index}') FORMAT USING ${formatter} INPUT FROM ${stream};`,
  );
  return `IMPORT './functions.ts';
    CREATE SOURCE S USING FileReader (wildcard: 'in.txt') PARSE USING ${parser} OUTPUT TO Parsed;
    CREATE CQ Key INSERT INTO Keyed SELECT 1 AS k, e AS event FROM Parsed e;
    CREATE STREAM Stored OF Global.WAEvent;
    CREATE CQ Pass INSERT INTO Stored SELECT event FROM Keyed [JUMPING 1 ROWS PARTITION BY k];
    CREATE TARGET Shown USING SysOut (name: 'shown') INPUT FROM ${stream};
    ${[...queries, ...targets].join('\n')}`;
}

async function outcomeOf(parser: string, input: string, stream: 'Parsed' | 'Stored') {
  const { lines, stdout, folder } = await runTql(tqlOf(parser, stream), {
    files: { 'in.txt': input, 'functions.ts': FUNCTIONS },
    lanes: stream === 'Stored' ? 1 : undefined,
  });
  const out = join(folder, 'out');
  return {
    exceptions: lines('exceptions'),
    rows: SELECTS.map((_, index) => lines(`Out${index}`)),
    files: readdirSync(out).map((name) => readFileSync(join(out, name), 'utf8')),
    stdout,
  };
}

test.each(PARSERS)('%s', async (parser, input) => {
  const parsed = await outcomeOf(parser, input, 'Parsed');
  expect(parsed.exceptions).toEqual([]);
  expect(parsed.rows.map(({ length }) => length)).toEqual(SELECTS.map(() => 3));
  expect(parsed).toEqual(await outcomeOf(parser, input, 'Stored'));
});

test('putUserData keeps the columns and metadata of a delimited row', async () => {
  const { rows } = await outcomeOf(...PARSERS[0], 'Parsed');
  expect(JSON.parse(rows[1][2])).toEqual({
    data: ['cy', 'Rye'],
    before: null,
    metadata: { FileName: 'in.txt', FileOffset: 19, RecordStatus: 'VALID_RECORD' },
    userdata: { first: 'cy' },
  });
});
