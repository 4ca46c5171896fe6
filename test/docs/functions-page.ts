// docs/functions.md, from the functions' declarations.
import { AGGREGATES, FUNCTIONS } from '../../runtime/functions/catalog.ts';
import type { FunctionDeclaration } from '../../runtime/functions/declaration.ts';
import { LIBRARY_GROUPS } from '../../runtime/functions/declarations/library.ts';
import { parameterName, signatureText } from '../../runtime/functions/signature-text.ts';
import { code, linkTo, page, prose, table } from './markdown.ts';

const HEADER = ['Call', 'Result', 'Meaning'];
const SAME_TYPE = 'as its arguments';

/** What the checker handles itself, and so has no declaration. */
export const INTRINSICS = [
  ['DNOW()', 'DateTime', 'The present [system time](windows-and-queries.md#time).'],
  ['NVL(any, any)', SAME_TYPE, 'The first value, or the second if the first is null.'],
  ['makeList(any, ...)', 'List', 'A list of the values.'],
  [
    'eventList(entry)',
    'List\\<Object>',
    "The events that `LINK SOURCE EVENT` kept with a store's entry, which is named by its alias.",
  ],
  ['PAUSE(any, ...)', 'Boolean', 'Always true. It does not wait.'],
];

function resultText({ returns, parameters: [first = 'any'] }: FunctionDeclaration) {
  if (typeof returns === 'function') return SAME_TYPE;
  if (returns !== 'first') return prose(parameterName(returns));
  return first === 'any' ? SAME_TYPE : prose(parameterName(first));
}

/** Overloads and synonyms that have one meaning and one result share a row. */
function functionRows(declarations: readonly FunctionDeclaration[]) {
  const rows = new Map<string, { calls: Set<string>; result: string; meaning: string }>();
  for (const declaration of declarations) {
    const [result, meaning] = [resultText(declaration), prose(declaration.summary)];
    const row = rows.get(result + meaning) ?? { calls: new Set(), result, meaning };
    row.calls.add(code(signatureText(declaration)));
    rows.set(result + meaning, row);
  }
  return [...rows.values()].map(({ calls, result, meaning }) => [
    [...calls].join('<br>'),
    result,
    meaning,
  ]);
}

export function functionsPage() {
  const inLibrary = new Set(Object.values(LIBRARY_GROUPS).flat());
  const others = FUNCTIONS.filter((declaration) => !inLibrary.has(declaration));
  const groups = {
    General: INTRINSICS.map(([call, ...rest]) => [code(call), ...rest]),
    ...Object.fromEntries(
      Object.entries(LIBRARY_GROUPS).map(([title, group]) => [title, functionRows(group)]),
    ),
    'Parts of an event': functionRows(others.filter(({ stateKey }) => !stateKey)),
    'Functions that remember': functionRows(others.filter(({ stateKey }) => stateKey)),
  };
  return page([
    '# Functions',
    ['Aggregates', ...Object.keys(groups)].map(linkTo).join(' · '),
    [
      '- Names ignore letter case. Arguments are [converted](language.md#conversions) to the types shown, and the closest overload is taken.',
      '- `String.trim()` stands for a method, written after a value of that type: `name.trim()`. A static method or constant of Java, such as `Math.abs(x)` or `Integer.parseInt(s)`, is written with its class.',
      '- A null argument gives null, unless the meaning says otherwise. A method called on null raises `NullPointerException`.',
      '- Where two calls are shown together, as in `Period.toStandardSeconds().getSeconds()`, neither works without the other.',
      '- `[...]...` marks arguments that may repeat.',
    ].join('\n'),
    'See also [date patterns and regexes](dates-and-regexes.md), [forecasting](forecasting.md) and [functions of your own](typescript.md).',
    '## Aggregates',
    'Each takes `DISTINCT` before its argument. [Windows and queries](windows-and-queries.md#aggregates) says which rows they cover.',
    table(
      ['Name', 'Meaning'],
      [
        ...AGGREGATES.map(({ name, summary }) => [code(name), prose(summary)]),
        [code('AVG'), 'The mean of the values that are not null. A Double.'],
      ],
    ),
    ...Object.entries(groups).flatMap(([title, rows]) => [`## ${title}`, table(HEADER, rows)]),
  ]);
}
