import type { RecordType } from '../values/types.ts';
import type { AggregateDeclaration, FunctionDeclaration } from './declaration.ts';
import { CORE_AGGREGATES } from './declarations/aggregates.ts';
import { CORE_FUNCTIONS } from './declarations/core.ts';
import { FORECAST_FUNCTIONS, FORECAST_RECORDS } from './declarations/forecast.ts';
import { LIBRARY_FUNCTIONS } from './declarations/library.ts';

export const FUNCTIONS: readonly FunctionDeclaration[] = [
  ...CORE_FUNCTIONS,
  ...LIBRARY_FUNCTIONS,
  ...FORECAST_FUNCTIONS,
];
export const AGGREGATES: readonly AggregateDeclaration[] = CORE_AGGREGATES;
/** Types with fields that functions return, which TQL can name. */
export const BUILT_IN_RECORDS: readonly RecordType[] = FORECAST_RECORDS;
