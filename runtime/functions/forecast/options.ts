// The options of forecast(). The checker reads literal ones with this too.
import { messageOf, quoted, raise } from '../../values/errors.ts';
import { type JsonNode, JsonNumber, type JsonValue, writeJson } from '../../values/json.ts';
import { readJson } from '../../values/json-reader.ts';

const STEPS_MAX = 10_000;
const SEASON_MAX = 50_000;
const COUNT_MAX = 2 ** 31 - 1;
const INTERVAL_SECONDS_MAX = 10 * 366 * 86_400;

export interface Options {
  readonly numStepsToPredict: number;
  readonly retrainFrequency: number;
  readonly detectAnomaly: boolean;
  readonly anomalyEpsilon: number;
  readonly anomalyLength: number;
  readonly anomalyStart: number;
  readonly enableSeasonality: boolean;
  readonly seasonalLength: number;
  readonly missingValueOption: 'ignore' | 'zero';
  readonly algorithmOption: 'arima' | 'randomForest';
}

const DEFAULTS: Options = {
  numStepsToPredict: 1,
  retrainFrequency: 10,
  detectAnomaly: true,
  anomalyEpsilon: 0.05,
  anomalyLength: 1,
  anomalyStart: 30,
  enableSeasonality: false,
  seasonalLength: 1440,
  missingValueOption: 'ignore',
  algorithmOption: 'arima',
};

interface Rule<T> {
  readonly wanted: string;
  /** Undefined for a value that breaks the rule. A number or flag may be written in quotes. */
  read(text: string): T | undefined;
}

function numberRule(wanted: string, fits: (value: number) => boolean): Rule<number> {
  return {
    wanted,
    read: (text) => (text.trim() !== '' && fits(Number(text)) ? Number(text) : undefined),
  };
}

function whole(least: number, most: number): Rule<number> {
  return numberRule(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );
}

function oneOf<T extends string | boolean>(...choices: T[]): Rule<T> {
  return {
    wanted: choices.map((choice) => JSON.stringify(choice)).join(' or '),
    read: (text) => choices.find((choice) => String(choice).toLowerCase() === text.toLowerCase()),
  };
}

const RULES: { readonly [Name in keyof Options]: Rule<Options[Name]> } = {
  numStepsToPredict: whole(1, STEPS_MAX),
  retrainFrequency: whole(1, COUNT_MAX),
  detectAnomaly: oneOf(true, false),
  anomalyEpsilon: numberRule('a number from 0 to 1', (value) => value >= 0 && value <= 1),
  anomalyLength: whole(1, COUNT_MAX),
  anomalyStart: whole(0, COUNT_MAX),
  enableSeasonality: oneOf(true, false),
  seasonalLength: whole(1, SEASON_MAX),
  missingValueOption: oneOf('ignore', 'zero'),
  algorithmOption: oneOf('arima', 'randomForest'),
};

const NAMES = Object.keys(RULES) as (keyof Options)[];

function invalid(message: string): never {
  return raise('InvalidDataException', message);
}

function parsed(text: string): JsonValue {
  try {
    return readJson(text);
  } catch (error) {
    return invalid(`The options of forecast are not JSON: ${messageOf(error)}`);
  }
}

function readOption(written: string, value: JsonValue): Partial<Options> {
  const name =
    NAMES.find((known) => known.toLowerCase() === written.toLowerCase()) ??
    invalid(`forecast has no option ${quoted(written)}; it has ${NAMES.join(', ')}`);
  if (value === null) return {};
  const text = typeof value === 'string' ? value : writeJson(value);
  const { wanted, read } = RULES[name];
  const shown = typeof value === 'number' || value instanceof JsonNumber ? text : quoted(text);
  return { [name]: read(text) ?? invalid(`${name} must be ${wanted}, not ${shown}`) };
}

export function readOptions(given: JsonNode | string | null | undefined): Options {
  const members = typeof given === 'string' ? parsed(given) : (given?.value ?? null);
  if (members === null) return DEFAULTS;
  if (!(members instanceof Map)) invalid('The options of forecast must be a JSON object');
  const options = { ...DEFAULTS };
  for (const [name, value] of members) Object.assign(options, readOption(name, value));
  return options;
}

/** The time between points, in milliseconds. */
export function readInterval(seconds: number | null): number {
  if (seconds !== null && seconds >= 0.001 && seconds <= INTERVAL_SECONDS_MAX)
    return Math.round(seconds * 1000);
  return invalid(
    `The interval of forecast must be from 0.001 to ${INTERVAL_SECONDS_MAX} seconds, not ${seconds}`,
  );
}
