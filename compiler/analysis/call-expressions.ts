// Calls: imports, the few functions that the compiler itself implements, methods and the rest.

import type { FunctionDeclaration } from '../../runtime/functions/declaration.ts';
import { listOf, typeName } from '../../runtime/values/types.ts';
import { Refusal, refuse } from '../diagnostics.ts';
import type { Span } from '../source.ts';
import { didYouMean } from '../suggest.ts';
import type { Expression, ExpressionOf, Name } from '../syntax/tree.ts';
import { aggregateSite, checkAggregate } from './aggregate-calls.ts';
import { bestOverload, type CallSite, checkCall } from './calls.ts';
import {
  BOOLEAN,
  type Checked,
  call,
  contains,
  DATE_TIME,
  INTEGER,
  literal,
  OBJECT,
  runtime,
} from './checked.ts';
import { commonType, convert } from './coercion.ts';
import type { Analysis } from './context.ts';
import { checkExpression, isKnownName } from './expressions.ts';
import { adviseOnPatterns } from './literal-advice.ts';
import type { NameScope } from './name-scope.ts';
import { checkImportedAggregate, checkImportedCall } from './typescript/calls.ts';
import { isCallable, JAVA_HINT } from './typescript/imports.ts';
import { type FunctionNode, isClass } from './typescript/signatures.ts';
import type { Located } from './typescript/source-module.ts';

export { aggregateOf } from './aggregate-calls.ts';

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
  ['ROUND', 'ROUND_DOUBLE(x, places)'],
]);
const GEOLOCATION = /^IP_(CITY|COUNTRY|LAT|LON)$/i;

export function checkFunctionCall(expression: Call, scope: NameScope, analysis: Analysis): Checked {
  const { target, name } = expression;
  const className = target && staticClassName(target, scope);
  // An import hides a built-in function, and stands in for a Java static that tqlc lacks.
  const isUnknownStatic =
    className !== undefined &&
    /^[A-Z]|\./.test(className) &&
    staticOverloads(className, name, analysis).length === 0;
  const imported =
    !target || isUnknownStatic ? analysis.functions.imported(name, isCallable) : undefined;
  const definition = imported?.definition;
  if (imported && definition && isClass(definition)) {
    return checkImportedAggregate(
      imported,
      definition,
      aggregateSite(expression, scope, analysis),
      expression.distinct,
    );
  }
  if (
    !target &&
    !imported &&
    (name.text.toUpperCase() === 'AVG' || analysis.functions.aggregate(name.text))
  )
    return checkAggregate(expression, scope, analysis);
  if (expression.distinct)
    refuse(
      expression.span,
      'syntax',
      `DISTINCT applies only to aggregates, and ${name.text} is not one`,
    );

  const isMethod = target !== undefined && className === undefined;
  const parts = isMethod ? [target, ...expression.arguments] : expression.arguments;
  const operands = analysis.diagnostics.all(parts, (part) =>
    checkExpression(part, scope, analysis),
  );
  const site = { span: expression.span, operands, operandSpans: parts.map(({ span }) => span) };
  if (imported) return checkImportedCall(imported, definition as Located<FunctionNode>, site);
  if (isMethod)
    return adviseOnPatterns(
      checkMethod(expression, site, analysis),
      site.span,
      analysis.diagnostics,
    );

  const overloads = className
    ? staticOverloads(className, name, analysis)
    : analysis.functions.overloads('function', name.text);
  const checked =
    overloads.length > 0
      ? checkCall(overloads, site)
      : className
        ? undefined
        : checkIntrinsic(expression, site, analysis);
  if (checked?.kind === 'stateful') checkStateful(checked, expression, scope);
  return checked
    ? adviseOnPatterns(checked, site.span, analysis.diagnostics)
    : refuseUnknown(expression, className, scope, analysis);
}

function staticOverloads(className: string, name: Name, analysis: Analysis): FunctionDeclaration[] {
  return analysis.functions.overloads('function', `${className.split('.').at(-1)}.${name.text}`);
}

/** The dotted name before a call, if it means nothing in the query and so must be a Java class. */
function staticClassName(target: Expression, scope: NameScope): string | undefined {
  if (target.kind === 'name') return isKnownName(target.name, scope) ? undefined : target.name.text;
  const outer = target.kind === 'member' ? staticClassName(target.target, scope) : undefined;
  return target.kind === 'member' && outer ? `${outer}.${target.name.text}` : undefined;
}

function refuseUnknown(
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

function checkMethod({ name }: Call, site: CallSite, analysis: Analysis): Checked {
  const receiver = site.operands[0] as Checked;
  const fitsReceiver = analysis.functions
    .all('method')
    .filter((declaration) =>
      bestOverload(
        [{ ...declaration, parameters: declaration.parameters.slice(0, 1) }],
        [receiver],
      ),
    );
  const overloads = fitsReceiver.filter(
    (declaration) => declaration.name.toLowerCase() === name.text.toLowerCase(),
  );
  if (overloads.length > 0) return checkCall(overloads, site);
  const hint = didYouMean(
    name.text,
    fitsReceiver.map((declaration) => declaration.name),
  );
  return refuse(
    name.span,
    'unknown-method',
    `${typeName(receiver.type)} has no method ${name.text}`,
    hint ?? JAVA_HINT,
  );
}

function checkIntrinsic(
  { name, span }: Call,
  { operands }: CallSite,
  analysis: Analysis,
): Checked | undefined {
  const expectCount = (count: number) => {
    if (operands.length !== count)
      refuse(
        span,
        'bad-arguments',
        `${name.text} takes ${count} arguments, not ${operands.length}`,
      );
  };
  switch (name.text.toUpperCase()) {
    case 'DNOW':
      expectCount(0);
      return { kind: 'now', type: DATE_TIME };
    case 'NVL': {
      expectCount(2);
      const type = commonType(operands.map((operand) => operand.type));
      return { kind: 'first', type, operands: operands.map((operand) => convert(operand, type)) };
    }
    case 'MAKELIST': {
      const element = commonType(operands.map((operand) => operand.type));
      return {
        kind: 'array',
        type: listOf(element),
        operands: operands.map((operand) => convert(operand, element)),
      };
    }
    case 'EVENTLIST':
      expectCount(1);
      return checkEventList(operands[0] as Checked, span, analysis);
    case 'PAUSE':
      analysis.diagnostics.note(
        span,
        'no-effect',
        'PAUSE is always true and does not wait',
        'A function is paid for by the millisecond, so tqlc never slows a stream down.',
      );
      return literal(true, BOOLEAN);
    default:
      return undefined;
  }
}

function checkEventList(entry: Checked, span: Span, analysis: Analysis): Checked {
  const { type } = entry;
  const isOfStore = analysis.definitions
    .ofKind('store')
    .some((store) => analysis.resolveRecord(store.type) === type);
  if (entry.kind !== 'input' || type.kind !== 'Record' || !isOfStore)
    refuse(
      span,
      'bad-arguments',
      'eventList takes an entry of a WActionStore, by its name or alias in FROM',
    );
  return call(
    runtime('functions/events', 'linkedEventsOf'),
    [entry, literal(type.fields.length, INTEGER)],
    listOf(OBJECT),
  );
}

function checkStateful(
  checked: Checked & { kind: 'stateful' },
  { name, span }: Call,
  scope: NameScope,
): void {
  if (!scope.allowsState)
    refuse(
      span,
      'misplaced-function',
      `${name.text} remembers earlier events, so it can be used only in the select list or WHERE of a CQ`,
    );
  if (checked.stateKey === 'group' && scope.noAggregatesIn)
    refuse(span, 'misplaced-aggregate', `${name.text} cannot be used in ${scope.noAggregatesIn}`);
  if (checked.operands.some((operand) => contains(operand, ({ kind }) => kind === 'aggregate'))) {
    refuse(
      span,
      'misplaced-aggregate',
      `${name.text} cannot take an aggregate`,
      'Work the aggregate out in a CQ of its own.',
    );
  }
}
