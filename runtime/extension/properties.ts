import { unboxer } from '../values/boxing.ts';
import { JsonNode } from '../values/json.ts';
import { readJson } from '../values/json-reader.ts';
import type { TqlType } from '../values/types.ts';
import type { Zone } from '../values/zone.ts';
import { toUser } from './values.ts';

/** A property's text as the constructor takes it. A structure is JSON; a list may just have commas. */
export function propertyValue(text: string, type: TqlType, zone: Zone): unknown {
  const convert = toUser(type, zone);
  const unbox = unboxer(type, zone);
  if (type.kind === 'List' && !text.trimStart().startsWith('['))
    return convert(unbox(text.split(',').map((part) => part.trim())));
  const isStructure = ['List', 'Record', 'Map', 'JsonNode'].includes(type.kind);
  return convert(unbox(isStructure ? new JsonNode(readJson(text)) : text));
}

export function propertyValues(
  properties: readonly (readonly [name: string, text: string, type: TqlType])[],
  zone: Zone,
): Record<string, unknown> {
  return Object.fromEntries(
    properties.map(([name, text, type]) => [name, propertyValue(text, type, zone)]),
  );
}
