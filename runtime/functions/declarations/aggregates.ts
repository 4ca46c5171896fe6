import { isNumeric, isWhole, listOf, scalar, type TqlType } from '../../values/types.ts';
import type { AggregateDeclaration, ResolvedAggregate } from '../declaration.ts';

function resolved(name: string, parameter: TqlType, returns = parameter): ResolvedAggregate {
  return { implementation: { module: 'functions/aggregates', name }, parameter, returns };
}

function sumOf(type: TqlType): ResolvedAggregate | undefined {
  if (isWhole(type)) return resolved('sumLong', scalar('Long'));
  if (type.kind === 'Decimal') return resolved('sumDecimal', type);
  return isNumeric(type) || type.kind === 'Object' || type.kind === 'JsonNode'
    ? resolved('sumDouble', scalar('Double'))
    : undefined;
}

function extreme(name: string, type: TqlType): ResolvedAggregate | undefined {
  return isNumeric(type) || ['String', 'DateTime', 'Boolean'].includes(type.kind)
    ? resolved(name, type)
    : undefined;
}

export const CORE_AGGREGATES: readonly AggregateDeclaration[] = [
  {
    name: 'COUNT',
    summary: 'The number of values that are not null; with `*`, of rows. A Long.',
    resolve: (type) => resolved('count', type, scalar('Long')),
  },
  {
    name: 'SUM',
    summary: 'A Long for whole numbers, a BigDecimal for those, and otherwise a Double.',
    resolve: sumOf,
  },
  {
    name: 'MIN',
    summary: 'The least number, text or time.',
    resolve: (type) => extreme('min', type),
  },
  {
    name: 'MAX',
    summary: 'The greatest number, text or time.',
    resolve: (type) => extreme('max', type),
  },
  {
    name: 'FIRST',
    summary: 'The value in the oldest row, even if it is null.',
    resolve: (type) => resolved('first', type),
  },
  {
    name: 'LAST',
    summary: 'The value in the newest row, even if it is null.',
    resolve: (type) => resolved('last', type),
  },
  {
    name: 'LIST',
    summary: 'The values that are not null, oldest first. It may take several arguments.',
    resolve: (type) => ({ ...resolved('list', type, listOf(type)), grows: true }),
  },
];
