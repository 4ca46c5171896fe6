import type { AdapterDeclaration } from '../connectors/declaration.ts';
import { scalar } from '../values/types.ts';

export const TEXT_FORMATS: readonly AdapterDeclaration[] = [
  {
    role: 'parser',
    name: 'DSVParser',
    summary: 'Delimited text.',
    module: 'formats/dsv/parser',
    factory: 'createDsvParser',
    events: scalar('WAEvent'),
    properties: {
      columnDelimiter: { type: 'text', default: ',', summary: 'What separates columns.' },
      header: {
        type: 'boolean',
        default: false,
        summary: 'Whether the first row names the columns.',
      },
    },
  },
  {
    role: 'parser',
    name: 'JSONParser',
    summary: 'JSON values.',
    module: 'formats/json/parser',
    factory: 'createJsonParser',
    events: scalar('JsonNodeEvent'),
    properties: { eventType: { type: 'type', summary: 'A type to fill by field name.' } },
  },
  {
    role: 'parser',
    name: 'EventParser',
    internal: true,
    summary: 'WAEvents as a feed writes them, for --input to a reader that takes no parser.',
    module: 'formats/json/parser',
    factory: 'createJsonParser',
    events: scalar('WAEvent'),
    properties: {},
  },
  {
    role: 'formatter',
    name: 'JSONFormatter',
    summary: 'JSON objects.',
    module: 'formats/json/formatter',
    factory: 'createJsonFormatter',
    properties: {
      eventsAsArrayOfJsonObjects: {
        type: 'boolean',
        default: true,
        summary: 'Wraps each file in an array.',
      },
    },
  },
];
