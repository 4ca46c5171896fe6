import { listOf, scalar, type TqlType } from '../../values/types.ts';
import { beforeOf, dataOf, metadataOf, previousValue, userdataOf } from '../core.ts';
import { declareFunctions } from '../declaration.ts';

const IMAGE = listOf(scalar('Object'));
const EVENTS = ['WAEvent', 'JsonNodeEvent'] as const;

export const CORE_FUNCTIONS = declareFunctions('functions/core', [
  {
    name: 'data',
    form: 'member',
    parameters: ['WAEvent'],
    returns: IMAGE,
    call: dataOf,
    summary: "The event's columns.",
  },
  {
    name: 'data',
    form: 'member',
    parameters: ['JsonNodeEvent'],
    returns: 'JsonNode',
    call: dataOf,
    summary: "The event's JSON.",
  },
  {
    name: 'before',
    form: 'member',
    parameters: ['WAEvent'],
    returns: IMAGE,
    call: beforeOf,
    summary: "An update's columns as they were, or null.",
  },
  ...EVENTS.map((event) => ({
    name: 'metadata',
    form: 'member' as const,
    parameters: [event],
    returns: 'Map' as const,
    call: metadataOf,
    summary: 'What the reader knows of the event.',
  })),
  ...EVENTS.map((event) => ({
    name: 'userdata',
    form: 'member' as const,
    parameters: [event],
    returns: 'Map' as const,
    call: userdataOf,
    summary: 'What putUserData has added, or null.',
  })),
  {
    name: 'PREV',
    parameters: ['any', 'any'],
    returns: (types) => types[1] as TqlType,
    stateKey: 'firstArgument',
    call: previousValue,
    summary:
      'The value given the last time that this call was made with this key; null the first time.',
  },
]);
