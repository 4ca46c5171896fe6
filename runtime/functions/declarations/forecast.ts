import { listOf, type RecordType, scalar } from '../../values/types.ts';
import type { FunctionDeclaration, Parameter } from '../declaration.ts';
import { readInterval, readOptions } from '../forecast/options.ts';

const DOUBLE = scalar('Double');
const DATE_TIME = scalar('DateTime');

const FORECAST_RESULT: RecordType = {
  kind: 'Record',
  name: 'ForecastResult',
  fields: [
    { name: 'currentTimestamp', type: DATE_TIME },
    { name: 'actualValue', type: DOUBLE },
    { name: 'predictedValue', type: DOUBLE },
    { name: 'adjustedSymmetricPercentageError', type: DOUBLE },
    { name: 'percentageErrorBound', type: DOUBLE },
    { name: 'isAnomaly', type: scalar('Boolean') },
    { name: 'nextTimestamp', type: DATE_TIME },
    { name: 'nextPredictedValue', type: DOUBLE },
    { name: 'predictedValueList', type: listOf(DOUBLE) },
    { name: 'timestampList', type: listOf(DATE_TIME) },
  ],
};

function validate([, , interval, options]: readonly unknown[]): void {
  if (interval !== undefined) readInterval(interval === null ? null : Number(interval));
  if (typeof options === 'string') readOptions(options);
}

function overload(options: readonly Parameter[], summary: string): FunctionDeclaration {
  return {
    name: 'forecast',
    parameters: ['Double', 'DateTime', 'Double', ...options],
    returns: FORECAST_RESULT,
    takesNull: true,
    stateKey: 'group',
    implementation: { module: 'functions/forecast/forecast', name: 'forecast' },
    validate,
    summary,
  };
}

export const FORECAST_FUNCTIONS: readonly FunctionDeclaration[] = [
  overload(
    [],
    "Predicts a group's next values and flags anomalies, given a value, its time (or null) and the seconds between points.",
  ),
  overload(['JsonNode'], 'The same, with the options that the page on forecasting lists.'),
  overload(['String'], 'The same, with the options as JSON text.'),
];
export const FORECAST_RECORDS: readonly RecordType[] = [FORECAST_RESULT];
