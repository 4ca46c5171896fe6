// Rows without quotes, or with quotes only round cells, take a fast path, which gives what the general splitter does.
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { columnAt, doubleAt, integerAt, longAt } from '../../runtime/formats/dsv/column.ts';
import { loadKernel, TEXT_MAX } from '../../runtime/formats/dsv/kernel.ts';
import { toDouble, toInteger, toLong } from '../../runtime/values/convert.ts';
import { WAEvent } from '../../runtime/values/dynamic.ts';
import { encode } from '../../runtime/values/encoder.ts';
import { scratchFolder, writeFiles } from '../support/paths.ts';
import { mustRun, TQLC } from '../support/processes.ts';
import { parserOf } from './support.ts';

const { parser } = await parserOf('DSVParser ()');

/** What `read` makes of each row as it is parsed. A first line takes the long way, so one is put before them. */
function readRows<T>(rows: readonly string[], read: (event) => T, pieceBytes = 65_536) {
  const found: T[] = [];
  const document = parser.open({ metadata: new Map(), isFile: false });
  document.write(Buffer.from('first line\n'), { event() {}, reject() {} });
  const bytes = Buffer.from(`${rows.join('\n')}\n`);
  const sink = { event: (event) => found.push(read(event)), reject: expect.unreachable };
  for (let at = 0; at < bytes.length; at += pieceBytes)
    document.write(bytes.subarray(at, at + pieceBytes), sink);
  return found;
}

test('the vector kernel loads', () => {
  expect(loadKernel()).toBeDefined();
});

test('plain rows, read a column at a time, equal those of the general splitter', async () => {
  const fast = await parserOf('DSVParser ()');
  // A second delimiter, which never occurs, turns the fast path off.
  const general = await parserOf("DSVParser (columndelimiter: ',:@')");
  const parts = fc.constantFrom(
    'a',
    'bc',
    'é',
    // Their low bytes are a comma's, and one reads as a negative number.
    '\u012c',
    '\u802c',
    'x'.repeat(61),
    ','.repeat(9),
    '\r',
    ' ',
    '\u00a0',
    ',',
    ',',
    ',',
    '\n',
    '\n',
    '\r\n',
    '"',
  );
  const text = fc.array(parts, { maxLength: 60, size: 'max' }).map((each) => each.join(''));
  const property = fc.property(
    text,
    fc.array(fc.integer({ min: -1, max: 4 })),
    (input, indexes) => {
      const expected = general.read(input);
      expect(fast.read(input)).toEqual(expected);
      let row = 0;
      const event = (event) => {
        const cells = expected.data[row++];
        for (const index of indexes) {
          if (index in cells) expect(columnAt(event, index)).toBe(cells[index]);
          else expect(() => columnAt(event, index)).toThrow();
        }
        expect(encode(event)).toEqual(encode(new WAEvent(cells, new Map())));
      };
      const document = fast.parser.open({ metadata: new Map(), isFile: false });
      document.write(Buffer.from(input), { event, reject() {} });
    },
  );
  fc.assert(property, { seed: 2, numRuns: 200 });
});

test.each(['', ', trimquote: false', ', header: true', ", quoteset: '|'"])(
  'quoted rows equal those of the general splitter (%s)',
  async (more) => {
    const fast = await parserOf(`DSVParser (columndelimiter: ','${more})`);
    const general = await parserOf(`DSVParser (columndelimiter: ',:@'${more})`);
    const cell = fc.constantFrom(
      ...[
        '',
        'a',
        'B',
        '12',
        '"a"',
        '"b"',
        '"12"',
        '"1.5"',
        '""',
        '","',
        '"a,,b"',
        '"é,€"',
        '|a,|',
      ],
      ...['"a""b"', '"a\nb"', 'a"b', ' "a"', '"a"b', '"', '"a" '],
    );
    const row = fc.array(cell, { minLength: 1, maxLength: 3 }).map((cells) => cells.join());
    const attempt = (work: () => unknown) => {
      try {
        return work();
      } catch {
        return 'fails';
      }
    };
    const columnsOf = ({ parser }, input: string) => {
      const found: unknown[] = [];
      const event = (event) =>
        found.push(
          [0, 1, 2, 3].map((index) =>
            [columnAt, longAt, doubleAt].map((read) => attempt(() => read(event, index))),
          ),
        );
      parser
        .open({ metadata: new Map(), isFile: true })
        .write(Buffer.from(input), { event, reject() {} });
      return found;
    };
    const property = fc.property(fc.array(row, { maxLength: 8 }), (rows) => {
      const input = `a,b\n${rows.join('\n')}\n`;
      expect(fast.read(input)).toEqual(general.read(input));
      expect(columnsOf(fast, input)).toEqual(columnsOf(general, input));
    });
    fc.assert(property, { seed: 4, numRuns: 40 });
  },
);

test('numbers read from bytes are those read from text, and fail alike', () => {
  const outcome = (work: () => unknown) => {
    try {
      return work();
    } catch (error) {
      return String(error);
    }
  };
  const parts = fc.constantFrom(...'0019-+. e\u0131', '2147483648', '99999', '0000000');
  const cells = fc.array(parts, { maxLength: 5 }).map((each) => each.join(''));
  const property = fc.property(fc.array(cells, { minLength: 1 }), (texts) => {
    const found = readRows(
      texts.map((text) => `a,${text},-`),
      (event) => [integerAt, longAt, doubleAt].map((read) => outcome(() => read(event, 1))),
    );
    expect(found).toEqual(
      texts.map((text) => [toInteger, toLong, toDouble].map((read) => outcome(() => read(text)))),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test.each([
  ['that repeat', 30_000, (row) => (row * row) % 9973],
  ['that fill the pool', 40_000, (row) => row],
])('pooled values %s are those of the text', (_, length, numberOf) => {
  const values = Array.from({ length }, (_, row) =>
    String(numberOf(row)).padEnd((row % 7) * 11, row % 2 ? '\0' : 'x'),
  );
  const rows = values.map((value) => `a,${value}`);
  expect(readRows(rows, (event) => columnAt(event, 1)).join()).toBe(values.join());
});

test('a row that is kept still has its columns when later text has been read', () => {
  const numbers = Array.from({ length: 500 }, (_, row) => row * 37);
  const rows = numbers.map((number) => `a,${number}`);
  const kept = readRows(rows, (event) => event, 200);
  expect(kept.map((event) => longAt(event, 1))).toEqual(numbers);
});

test.each([TEXT_MAX, TEXT_MAX + 1])('a piece of %d characters, nearly all delimiters', (length) => {
  const row = `é${','.repeat(length - 3)}z`;
  expect(readRows([row], (event) => columnAt(event, length - 3), 2 * length)).toEqual(['z']);
});

test('without WebAssembly the rows are the same', async () => {
  const folder = scratchFolder();
  writeFiles(folder, {
    'a.csv': 'a,1\nb,2\nc,3\n',
    'app.tql': `CREATE SOURCE s USING FileReader (wildcard: 'a.csv') PARSE USING DSVParser () OUTPUT TO r;
      CREATE CQ q INSERT INTO o SELECT TO_INT(data[1]) AS n FROM r;`,
  });
  const without = ['--import', 'data:text/javascript,globalThis.WebAssembly = undefined'];
  const words = ['run', join(folder, 'app.tql'), '--print', 'o'];
  const stdout = await mustRun(process.execPath, [...without, TQLC, ...words]);
  expect(stdout).toBe('{"n":1}\n{"n":2}\n{"n":3}\n');
});
