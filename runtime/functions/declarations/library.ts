import { toBoolean, toDouble, toFloat, toInteger, toLong, toShort } from '../../values/convert.ts';
import { compileDateParser, hourOfDay, parseDate, toDate } from '../dates.ts';
import { declareFunctions, type FunctionDeclaration } from '../declaration.ts';
import { compileLike, left, like, textOf } from '../strings.ts';

export const LIBRARY_FUNCTIONS: readonly FunctionDeclaration[] = [
  ...declareFunctions('values/convert', [
    {
      name: 'TO_SHORT',
      parameters: ['Object'],
      returns: 'Short',
      call: toShort,
      summary: 'Converts to a Short.',
    },
    {
      name: 'TO_INT',
      parameters: ['Object'],
      returns: 'Integer',
      call: toInteger,
      summary: 'Converts to an Integer.',
    },
    {
      name: 'TO_LONG',
      parameters: ['Object'],
      returns: 'Long',
      call: toLong,
      summary: 'Converts to a Long.',
    },
    {
      name: 'TO_FLOAT',
      parameters: ['Object'],
      returns: 'Float',
      call: toFloat,
      summary: 'Converts to a Float.',
    },
    {
      name: 'TO_DOUBLE',
      parameters: ['Object'],
      returns: 'Double',
      call: toDouble,
      summary: 'Converts to a Double.',
    },
    {
      name: 'TO_BOOLEAN',
      parameters: ['Object'],
      returns: 'Boolean',
      call: toBoolean,
      summary: 'Converts to a Boolean.',
    },
  ]),
  ...declareFunctions('functions/dates', [
    {
      name: 'TO_DATE',
      parameters: ['Object'],
      returns: 'DateTime',
      takesZone: true,
      call: toDate,
      summary: 'Reads ISO 8601 text or epoch milliseconds.',
    },
    ...['TO_DATE', 'TO_DATEF'].map((name) => ({
      name,
      parameters: ['String', 'String'] as const,
      returns: 'DateTime' as const,
      prepare: { index: 1, with: compileDateParser },
      call: parseDate,
      summary: 'Reads text by a pattern.',
    })),
    {
      name: 'DHOURS',
      parameters: ['DateTime'],
      returns: 'Integer',
      takesZone: true,
      call: hourOfDay,
      summary: 'The hour of the day.',
    },
  ]),
  ...declareFunctions('functions/strings', [
    {
      name: 'TO_STRING',
      parameters: ['Object'],
      returns: 'String',
      takesZone: true,
      call: textOf,
      summary: 'Converts to text.',
    },
    {
      name: 'SLEFT',
      parameters: ['String', 'Integer'],
      returns: 'String',
      call: left,
      summary: 'The first n characters.',
    },
    {
      name: 'LIKE',
      parameters: ['String', 'String'],
      returns: 'Boolean',
      prepare: { index: 1, with: compileLike },
      call: like,
      summary: 'The LIKE operator.',
    },
  ]),
];
