import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parserOf, utf16 } from './support.ts';

const BREAKS = ['\n', '\n', '\r\n', '\r'];
const LETTERS = ['a', 'bc', ' ', 'é', '😀'];
const DSV = [...BREAKS, ...LETTERS, ',', ',', ',', '"', '""', ';', '#', '\\', '|', 'a,b,c\n'];
const JSON_PARTS = [...BREAKS, ...LETTERS, '{', '}', '[', ']', ',', ':', '"', '\\', '12', '"a":'];
const JSON_VALUES = [...JSON_PARTS, '{"a":1}', '{"a":1}\n', '{"a":"é}"}', '{\n "a": [\n  2\n ]\n}'];
const XML = [...BREAKS, ...LETTERS, '<', '>', '"', '<r>', '</r>', '<e>', '</e>', '<e k="1"/>'];
const XML_ALL = [...XML, '<e><v>é</v></e>', '<!--', '-->', '<![CDATA[', ']]>', '<?x?>', '&amp;'];
const LOG = [...BREAKS, ...LETTERS, 'log ', 'lo', 'END', 'EN', '10.0.0.1', '2', '2026-03-01', '='];

const PARSERS: [string, string[]][] = [
  ['DSVParser ()', DSV],
  ['DSVParser (header: true, commentcharacter: "#", trimwhitespace: true)', DSV],
  ['DSVParser (header: true, headerlineno: 2, raggedrows: "pad")', DSV],
  ["DSVParser (rowdelimiter: '||:|', columndelimiter: ',:;;', escapecharacter: '\\\\')", DSV],
  ['DSVParser (charset: "windows-1252", linenumber: 2)', DSV],
  ['DSVParser (charset: "Shift_JIS")', DSV],
  ['AALParser ()', [...DSV, '[', ']']],
  ['NVPParser ()', [...DSV, '=', 'k=v']],
  ['JSONParser ()', JSON_VALUES],
  ['JSONParser (eventType: "T")', JSON_VALUES],
  ['JSONParser (fieldName: "a")', JSON_VALUES],
  ['XMLParser (rootnode: "/e")', XML_ALL],
  ['XMLParser (rootnode: "/r/e", columnlist: "e/@k,e/v")', XML_ALL],
  ['FreeFormTextParser ()', LOG],
  ['FreeFormTextParser (recordbegin: "^log ", recordend: "END~\\n", regex: "[a-c]+")', LOG],
  ['FreeFormTextParser (recordbegin: "%IP_ADDRESS%~%yyyy-MM-dd%")', LOG],
  [
    'FreeFormTextParser (recordbegin: "log ", recordend: "END", ignoremultiplerecordbegin: false)',
    LOG,
  ],
];

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, 'latin1'),
  (text) => utf16(`\ufeff${text}`, 'le'),
  (text) => utf16(`\ufeff${text}`, 'be'),
];
const RUNS = Number(process.env.PROPERTY_RUNS ?? 60);

test.each(PARSERS)('%s gives the same however its bytes are cut', async (clause, parts) => {
  const { read } = await parserOf(clause, 'CREATE TYPE T (a String);');
  const text = fc.array(fc.constantFrom(...parts), { maxLength: 50, size: 'max' });
  let events = 0;
  fc.assert(
    fc.property(
      text,
      fc.constantFrom(...ENCODINGS),
      fc.array(fc.nat()),
      (given, encode, places) => {
        const bytes = encode(given.join(''));
        const whole = read(bytes);
        events += whole.events.length;
        const cuts = places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b);
        expect(read(bytes, cuts.length > 1 ? cuts : [...bytes.keys()])).toEqual(whole);
      },
    ),
    { seed: 1, numRuns: RUNS },
  );
  expect(events).toBeGreaterThan(5);
});
