import type { RecordType } from '../../values/types.ts';
import type { FunctionDeclaration } from '../declaration.ts';

export const FORECAST_FUNCTIONS: readonly FunctionDeclaration[] = [];
export const FORECAST_RECORDS: readonly RecordType[] = [];
