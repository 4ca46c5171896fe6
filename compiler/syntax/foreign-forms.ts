// What users of Java and of other SQL dialects write, and what to write in TQL.
import type { Token } from './lexer.ts';

/** How many tokens on each side of a fault are looked at. */
const REACH = 4;

/** Tokens are joined by spaces. `»` stands before the one that was not expected, and `""` for a string. */
const FORMS: readonly (readonly [RegExp, string])[] = [
  [
    /» RSTREAM\b/,
    'There is no RSTREAM. Without ISTREAM, aggregates follow both arrivals and expiries.',
  ],
  [/» NULLS (FIRST|LAST)/, 'Nulls sort first. To put them last, write ORDER BY x IS NULL, x.'],
  [/» ESCAPE ""/, "In a LIKE pattern a backslash makes % or _ plain: '100\\\\%'."],
  [/USING » \(|» USING \(|» NATURAL/, 'Write the condition out: JOIN b ON a.id = b.id.'],
  [/\) OVER » \(/, 'Aggregate over a window, as in FROM s [100 ROWS PARTITION BY k].'],
  [/\) FILTER » \(/, 'Put the condition inside: COUNT(CASE WHEN c THEN 1 ELSE null END).'],
  [
    /SELECT TOP »|FETCH » (FIRST|NEXT)|» FETCH|LIMIT \S+ » ,/,
    'Write LIMIT n, or LIMIT n OFFSET m.',
  ],
  [/\b[IR]LIKE » ""|» [IR]LIKE/, 'Write s.toLowerCase() LIKE ..., or s.matches(regex).'],
  [/IS (NOT )?» (TRUE|FALSE|DISTINCT)/, 'IS tests only for NULL. Compare with = and NVL(a, b).'],
  [/INTERVAL » ""/, 'The number has no quotes: INTERVAL 5 MINUTE.'],
  [
    /EXTRACT \( \w+ » FROM/,
    'Write DYEARS(d), DMONTHS(d), DDAYS(d), DHOURS(d), DMINS(d) or DSECS(d).',
  ],
  [/(CHAR|DECIMAL|NUMERIC|NUMBER) » \(/, 'Types have no size. Write String or BigDecimal.'],
  [/"" » ""/, "A doubled quote is no escape. Write 'it\\'s'."],
  [/» : :/, 'Write CAST(x AS type).'],
  [/» & &/, 'Write AND.'],
  [/» OUTER JOIN/, 'Write LEFT, RIGHT or FULL before OUTER JOIN.'],
  [
    /» (SEMI|ANTI) JOIN|» (EXCEPT|MINUS|INTERSECT) SELECT/,
    'Write a JOIN or, for the rows with no match, a LEFT JOIN with WHERE b IS NULL.',
  ],
  [/» \/ \/|\/ » \//, 'A comment starts with --.'],
  [
    /\d » (WEEK|MONTH|YEAR)S?\b/,
    'Give a week as 7 DAY. In an expression, DMONTHS(n) and DYEARS(n) are periods.',
  ],
  [/IF » (NOT )?EXISTS/, 'Leave it out: DROP needs none, and there is CREATE OR REPLACE.'],
  [
    /» (PRIMARY KEY|NOT NULL)|, KEY » \(/,
    'A field has a name, a type and perhaps KEY, as in id Long KEY.',
  ],
  [/DEFINE \w+ » AS/, 'Write A = s(condition), where s is the stream.'],
  [/TIMER \( \S+ » /, 'Write TIMER(INTERVAL 5 SECOND).'],
  [/» PARTITION BY/, "PARTITION BY follows a window's size, or the definitions of a pattern."],
  [
    /PARTITION BY (» \(|\w+ » [[(])/,
    'A window is partitioned by a list of fields. Give any other key a field, with a CQ.',
  ],
  [
    /» \[ (JUMPING|RANGE|WITHIN|KEEP|\d+ \w)/,
    'An inline window stands before the alias: FROM s [10 ROWS] a.',
  ],
  [/\bAS » ""/, 'An alias has no quotes.'],
  [
    /[+*?}] » \?/,
    'A repeat takes as many events as it can. To stop sooner, narrow its definition.',
  ],
  [/» \?/, 'Write CASE WHEN c THEN a ELSE b END.'],
  [
    /CREATE (OR REPLACE )?» TABLE/,
    'Events flow in a STREAM. Rows to look up are in a CACHE, EVENTTABLE or WACTIONSTORE.',
  ],
  [
    /» (MATERIALIZED )?VIEW|» INSERT INTO/,
    'A query is written CREATE CQ name INSERT INTO stream SELECT ...',
  ],
  [/» (TUMBLING|HOPPING) WINDOW/, 'Write CREATE JUMPING WINDOW, or CREATE WINDOW with SLIDE.'],
];

/** Advice for a syntax error at this token, if it is in a form that TQL lacks. */
export function foreignFormHint(tokens: readonly Token[], position: number): string | undefined {
  const textOf = (from: number, to: number) =>
    tokens.slice(from, to).map(({ kind, key, text }) => (kind === 'string' ? '""' : key || text));
  const before = textOf(Math.max(0, position - REACH), position);
  const text = [...before, '»', ...textOf(position, position + REACH)].join(' ');
  return FORMS.find(([form]) => form.test(text))?.[1];
}
