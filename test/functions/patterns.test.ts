import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compileDateFormatter } from '../../runtime/functions/dates/format.ts';
import { generalParser } from '../../runtime/functions/dates/general-parser.ts';
import { compileDateParser, fixedWidthParser } from '../../runtime/functions/dates/parse.ts';
import { splitPattern } from '../../runtime/functions/dates/pattern.ts';
import { compileLike } from '../../runtime/functions/like.ts';
import { compileRegex } from '../../runtime/functions/regex/java-regex.ts';
import { toDouble, toInteger, toLong } from '../../runtime/values/convert.ts';
import { EventError } from '../../runtime/values/errors.ts';
import { findZone, UTC, type Zone } from '../../runtime/values/zone.ts';
import { FORMATTED_DATES, PARSED_DATES, REGEXES, REPLACEMENTS } from './java-answers.ts';

const BERLIN = findZone('Europe/Berlin') as Zone;
const SEEDED = { seed: 4, numRuns: 2000 };

function unlessRaised<T>(work: () => T) {
  try {
    return work();
  } catch (error) {
    if (error instanceof EventError) return null;
    throw error;
  }
}

function textOf(pieces: Iterable<string>, maxLength: number) {
  return fc.string({ unit: fc.constantFrom(...pieces), maxLength, size: 'max' });
}

describe('regexes', () => {
  test.each(REGEXES)('%j on %j, as in Java', (pattern, text, expected) => {
    const regex = unlessRaised(() => compileRegex(pattern));
    expect(regex && [regex.matches(text), regex.replace(text, '<$0>'), regex.split(text)]).toEqual(
      expected,
    );
  });

  test.each(REPLACEMENTS)('the replacement %j, as in Java', (replacement, expected) => {
    expect(unlessRaised(() => compileRegex('(a)++(?<n>b)?').replace('aab a', replacement))).toBe(
      expected,
    );
  });

  test('any pattern compiles or is refused, and never crashes', () => {
    const pieces = [...'ab1()[]{}^$\\|*+?&-,.<>=!:QEpkx', '(?i)', '(?x)', '(?<'];
    fc.assert(
      fc.property(
        textOf(pieces, 10),
        (pattern) => void unlessRaised(() => compileRegex(pattern).split('ab1')),
      ),
      SEEDED,
    );
    expect(() => compileRegex('('.repeat(5000))).toThrow('nested more than');
  });
});

describe('LIKE', () => {
  test.each([
    ['%.tmp%', 'a.tmp1', true],
    ['%.tmp%', 'a_tmp1', false],
    ['45%', '145', false],
    ['a_c', 'a😀c', true],
    ['%b', 'a\nb', true],
    ['', '', true],
    ['', 'a', false],
    ['100\\%', '100%', true],
    ['100\\%', '1000', false],
    ['C++ (%)', 'C++ (old)', true],
    ['%|%', 'ab', false],
    ['%\\[ERROR\\]%', 'x [ERROR] y', true],
    ['%\\[ERROR\\]%', 'E', false],
    ['[A-C]\\d+%', 'B12x', true],
    ['[A-C]\\d+%', 'D12x', false],
    ['GET%|POST%', 'POST /', true],
    ['.*Apache.*', 'an Apache log', true],
    ['(?i)abc%', 'ABCD', true],
    ['[a_]', 'b', false],
  ])('%j on %j', (pattern, text, expected) => {
    expect(compileLike(pattern)(text)).toBe(expected);
  });

  test('agrees with the plain definition', () => {
    fc.assert(
      fc.property(textOf('ab%_', 6), textOf('ab', 7), (pattern, text) => {
        const model = new RegExp(`^${pattern.replaceAll('%', '.*').replaceAll('_', '.')}$`);
        return compileLike(pattern)(text) === model.test(text);
      }),
      SEEDED,
    );
  });

  test('answers for a pattern that would keep a backtracking matcher for years', () => {
    expect(compileLike(`${'%a'.repeat(40)}%b`)('a'.repeat(100_000))).toBe(false);
  });
});

describe('date patterns', () => {
  test.each(PARSED_DATES)('%s reads %s as Joda does', (pattern, text, expected) => {
    expect(unlessRaised(() => compileDateParser(pattern, BERLIN)(text))).toBe(expected);
  });

  test.each(FORMATTED_DATES)('%s writes as Joda does', (pattern, expected) => {
    expect(compileDateFormatter(pattern, BERLIN)(Date.parse('2026-12-31T23:30:07.045Z'))).toBe(
      expected,
    );
  });

  test('a weekday that contradicts the date is an error', () => {
    expect(() => compileDateParser('EEE yyyy-MM-dd', UTC)('Mon 2026-03-01')).toThrow(
      'is not a date',
    );
  });
});

describe('the quick paths agree with the plain ones', () => {
  test.each(['yyyy-MM-dd HH:mm:ss', 'yyyyMMddHHmmssSSS', "dd/MM/yyyy'T'HH"])('%s', (pattern) => {
    const parts = splitPattern(pattern);
    const write = compileDateFormatter(pattern, UTC);
    for (const zone of [UTC, BERLIN]) {
      const [parse, plain] = [compileDateParser(pattern, zone), generalParser(parts, zone)];
      expect(fixedWidthParser(parts, zone)?.(write(0))).toBe(plain(write(0)));
      const damaged = fc.tuple(
        fc.integer({ min: 1.76e9, max: 1.8e9 }),
        fc.nat(25),
        textOf('0239-:/t ', 1),
      );
      fc.assert(
        fc.property(damaged, ([seconds, place, slip]) => {
          const written = write(seconds * 1001);
          const text = written.slice(0, place) + slip + written.slice(place + 1);
          // The second answer is the remembered one.
          return [1, 2].every(() =>
            Object.is(unlessRaised(() => parse(text)) ?? Number.NaN, plain(text.trim())),
          );
        }),
        { ...SEEDED, numRuns: 700 },
      );
    }
  });

  test.each([toDouble, toInteger, toLong])('%o', (convert) => {
    const texts = fc
      .tuple(textOf('-+', 1), textOf('0123456789', 12), textOf('..e-', 1), textOf('0123456789', 8))
      .map((parts) => parts.join(''));
    // A space before the text turns the quick path away.
    fc.assert(
      fc.property(texts, (text) =>
        Object.is(
          unlessRaised(() => convert(text)),
          unlessRaised(() => convert(` ${text}`)),
        ),
      ),
      SEEDED,
    );
  });
});
