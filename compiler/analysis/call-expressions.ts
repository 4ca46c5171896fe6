// Calls: aggregates, the few functions that the compiler itself implements, methods and the rest.
import { listOf, typeName } from '../../runtime/values/types.ts';
import { refuse } from '../diagnostics.ts';
import { didYouMean } from '../suggest.ts';
import type { Expression, ExpressionOf } from '../syntax/tree.ts';
import { bestOverload, type CallSite, checkCall } from './calls.ts';
import {
  BOOLEAN,
  type Checked,
  call,
  contains,
  DATE_TIME,
  DOUBLE,
  literal,
  runtime,
} from './checked.ts';
import { commonType, convert } from './coercion.ts';
import type { Analysis } from './context.ts';
import { checkExpression, isKnownName } from './expressions.ts';
import type { NameScope } from './name-scope.ts';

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
const JAVA_HINT =
  "tqlc runs no Java. Write the function in TypeScript and bring it in with IMPORT './functions.ts';";

export function checkFunctionCall(expression: Call, scope: NameScope, analysis: Analysis): Checked {
  const { target, name } = expression;
  const className = target && staticClassName(target, scope);
  if (!target && (name.text.toUpperCase() === 'AVG' || analysis.functions.aggregate(name.text)))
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
  if (isMethod) return checkMethod(expression, site, analysis);

  const overloads = analysis.functions.overloads(
    'function',
    className ? `${className.split('.').at(-1)}.${name.text}` : name.text,
  );
  const checked =
    overloads.length > 0
      ? checkCall(overloads, site)
      : className
        ? undefined
        : checkIntrinsic(expression, site, analysis);
  if (checked?.kind === 'stateful') checkStateful(checked, expression, scope);
  return checked ?? refuseUnknown(expression, className, scope, analysis);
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

function checkAggregate(expression: Call, scope: NameScope, analysis: Analysis): Checked {
  const { name, span } = expression;
  const key = name.text.toUpperCase();
  if (scope.noAggregatesIn) {
    refuse(
      span,
      'misplaced-aggregate',
      `${name.text} cannot be used in ${scope.noAggregatesIn}`,
      scope.noAggregatesIn === 'WHERE' ? 'Filter on aggregates with HAVING.' : undefined,
    );
  }
  const inner = { ...scope, prefersAliases: false, noAggregatesIn: 'another aggregate' };
  const operands = analysis.diagnostics.all(expression.arguments, (argument) => {
    const operand =
      argument.kind === 'star' && key === 'COUNT'
        ? literal(true, BOOLEAN)
        : checkExpression(argument, inner, analysis);
    if (!contains(operand, ({ kind }) => kind === 'aggregate')) return operand;
    return refuse(
      argument.span,
      'misplaced-aggregate',
      'This alias stands for an aggregate, which cannot be used in another',
    );
  });
  if (key === 'LIST' && operands.length > 1) {
    const element = commonType(operands.map(({ type }) => type));
    const values: Checked = {
      kind: 'array',
      type: listOf(element),
      operands: operands.map((operand) => convert(operand, element)),
    };
    return call(
      runtime('functions/core', 'flatten'),
      [aggregateOf('LIST', values, expression, analysis)],
      values.type,
    );
  }
  const [operand] = operands;
  if (!operand || operands.length > 1)
    refuse(span, 'bad-arguments', `${name.text} takes one argument, not ${operands.length}`);
  if (key !== 'AVG') return aggregateOf(name.text, operand, expression, analysis);
  // As a BigDecimal, a sum of Longs cannot overflow on the way to their mean.
  const summed = operand.type.kind === 'Long' ? convert(operand, { kind: 'Decimal' }) : operand;
  const parts = [
    aggregateOf('SUM', summed, expression, analysis),
    aggregateOf('COUNT', summed, expression, analysis),
  ];
  return call(
    runtime('functions/arithmetic', 'divideDouble'),
    parts.map((part) => convert(part, DOUBLE)),
    DOUBLE,
  );
}

export function aggregateOf(
  name: string,
  operand: Checked,
  site: Pick<Call, 'name' | 'span' | 'distinct'>,
  analysis: Analysis,
): Checked {
  const aggregate = analysis.functions.aggregate(name)?.resolve(operand.type);
  if (!aggregate) {
    refuse(
      site.span,
      'bad-arguments',
      `${site.name.text} does not take ${typeName(operand.type)}`,
      operand.type.kind === 'String'
        ? 'Convert text with TO_INT, TO_LONG or TO_DOUBLE.'
        : undefined,
    );
  }
  return {
    kind: 'aggregate',
    aggregate,
    distinct: site.distinct,
    operands: [convert(operand, aggregate.parameter)],
    type: aggregate.returns,
  };
}
