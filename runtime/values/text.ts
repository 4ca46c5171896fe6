import { zonedIsoText } from './calendar.ts';
import { Decimal } from './decimal.ts';
import { type Dynamic, JsonNodeEvent, Real, SqlTime, WAEvent } from './dynamic.ts';
import { AvroNode, JsonNode, writeJson } from './json.ts';
import { dynamicJson } from './json-writer.ts';
import { base64, doubleText, floatText } from './number-text.ts';
import type { Zone } from './zone.ts';

/** A value's text, as Java's `String.valueOf` gives it. Bytes are base64. */
export function dynamicText(value: Dynamic | undefined, zone: Zone): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return 'null';
  if (typeof value !== 'object' || value instanceof Decimal) return value.toString();
  if (value instanceof Real) return value.single ? floatText(value.value) : doubleText(value.value);
  if (value instanceof Date) return zonedIsoText(value.getTime(), zone);
  if (value instanceof SqlTime) return value.text;
  if (value instanceof Uint8Array) return base64(value);
  if (value instanceof AvroNode && typeof value.value === 'string') return value.value;
  if (value instanceof JsonNode) return writeJson(value.value);
  if (value instanceof WAEvent || value instanceof JsonNodeEvent) return dynamicJson(value);
  if (Array.isArray(value)) return `[${value.map((item) => dynamicText(item, zone)).join(', ')}]`;
  return `{${[...value].map(([name, item]) => `${name}=${dynamicText(item, zone)}`).join(', ')}}`;
}
