import type { FunctionDeclaration } from '../declaration.ts';
import { DATE_FUNCTIONS } from './dates.ts';
import { EVENT_FUNCTIONS } from './events.ts';
import { JSON_FUNCTIONS } from './json.ts';
import { NUMBER_FUNCTIONS } from './numbers.ts';
import { OBJECT_FUNCTIONS } from './objects.ts';
import { STRING_FUNCTIONS } from './strings.ts';

/** Where two overloads fit equally well, as they do for an Object, the earlier one is taken. */
export const LIBRARY_GROUPS: Readonly<Record<string, readonly FunctionDeclaration[]>> = {
  'Conversions, lists and maps': OBJECT_FUNCTIONS,
  Text: STRING_FUNCTIONS,
  Numbers: NUMBER_FUNCTIONS,
  Dates: DATE_FUNCTIONS,
  JSON: JSON_FUNCTIONS,
  Events: EVENT_FUNCTIONS,
};

export const LIBRARY_FUNCTIONS: readonly FunctionDeclaration[] =
  Object.values(LIBRARY_GROUPS).flat();
