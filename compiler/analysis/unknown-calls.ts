import { Refusal, refuse } from '../diagnostics.ts';
import { didYouMean } from '../suggest.ts';
import type { ExpressionOf, Name } from '../syntax/tree.ts';
import type { Analysis } from './context.ts';
import type { NameScope } from './name-scope.ts';
import { JAVA_HINT } from './typescript/imports.ts';

type Call = ExpressionOf<'call'>;

/** What users of other SQL dialects reach for. */
const OTHER_DIALECTS = new Map([
  ['NOW', 'DNOW()'],
  ['IFNULL', 'NVL(a, b)'],
  ['COALESCE', 'NVL(a, b)'],
  ['CONCAT', 'a + b'],
  ['UPPER', 's.toUpperCase()'],
  ['LOWER', 's.toLowerCase()'],
  ['LENGTH', 's.length()'],
  ['TRIM', 's.trim()'],
  ['SUBSTRING', 's.substring(from, to)'],
  ['SUBSTR', 's.substring(from, to)'],
  ['REPLACE', 's.replace(old, new)'],
  ['NULLIF', 'CASE WHEN a = b THEN null ELSE a END'],
  ['MOD', 'a % b'],
  ['FLOOR', 'Math.floor(x)'],
  ['CEIL', 'Math.ceil(x)'],
  ['CEILING', 'Math.ceil(x)'],
  ['SQRT', 'Math.sqrt(x)'],
  ['POWER', 'Math.pow(x, y)'],
  ['TUMBLE', 'FROM s [JUMPING 5 MINUTE ON field]'],
  ['ROUND', 'ROUND_DOUBLE(x, places)'],
]);
const RANDOM = ['Math.random', 'UUID.randomUUID'];
const GEOLOCATION = /^IP_(CITY|COUNTRY|LAT|LON)$/i;

export function shortName(className: string, name: Name): string {
  return `${className.split('.').at(-1)}.${name.text}`;
}

export function refuseUnknown(
  { name, target, span }: Call,
  className: string | undefined,
  scope: NameScope,
  analysis: Analysis,
): never {
  if (analysis.functions.hasBrokenImport) throw new Refusal();
  if (GEOLOCATION.test(name.text))
    refuse(
      name.span,
      'unsupported',
      `${name.text} needs a geolocation database, and tqlc has none`,
      "Join a cache of address ranges, or write the function in TypeScript and bring it in with IMPORT './file.ts';",
    );
  if (className && RANDOM.includes(shortName(className, name)))
    refuse(
      span,
      'unsupported',
      `${shortName(className, name)} would not give the same answer when an event is run again`,
      "Derive the value from the event's own fields.",
    );
  if (className && target) {
    const [first = ''] = className.split('.');
    const known = scope.bindings.flatMap(({ names, value }) => [
      ...names,
      ...(value.type.kind === 'Record' ? value.type.fields.map((each) => each.name) : []),
    ]);
    const slip = didYouMean(first, known);
    if (slip) refuse(target.span, 'unknown-name', `There is no input or field ${first}`, slip);
    refuse(
      span,
      'java-call',
      `${className}.${name.text} is a call into Java`,
      didYouMean(`${className}.${name.text}`, analysis.functions.names()) ?? JAVA_HINT,
    );
  }
  const instead = OTHER_DIALECTS.get(name.text.toUpperCase());
  const hint = instead
    ? `Write ${instead}.`
    : didYouMean(name.text, [...analysis.functions.names(), 'AVG', 'NVL', 'DNOW']);
  return refuse(
    name.span,
    'unknown-function',
    `There is no function ${name.text}`,
    hint ?? JAVA_HINT,
  );
}
