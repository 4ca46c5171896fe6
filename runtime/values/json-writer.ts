import { isoText } from './calendar.ts';
import { Decimal } from './decimal.ts';
import { type Dynamic, type Image, JsonNodeEvent, Real, SqlTime, WAEvent } from './dynamic.ts';
import { JsonNode, writeJson } from './json.ts';
import { base64, shortestFloat } from './number-text.ts';
import type { Change, RecordType, Row, TqlType } from './types.ts';

/** Anything but the printable characters, less the quote, the backslash and surrogates. */
const NEEDS_ESCAPES = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;

export type JsonWriter = (value: unknown) => string;

/** Writes values of one type as JSON: every digit, times in UTC, bytes in base64. */
export function jsonWriter(type: TqlType): JsonWriter {
  const write = presentWriter(type) as JsonWriter;
  return (value) => (value === null || value === undefined ? 'null' : write(value));
}

function presentWriter(type: TqlType): (value: never) => string {
  switch (type.kind) {
    case 'Double':
      return doubleJson;
    case 'Float':
      return (value: number) => doubleJson(shortestFloat(value));
    case 'DateTime':
      return (value: number) => `"${isoText(value)}"`;
    case 'List': {
      const element = jsonWriter(type.element);
      return (list: unknown[]) => `[${Array.from(list, element).join(',')}]`;
    }
    case 'Record':
      return recordWriter(type);
    case 'Change': {
      const row = jsonWriter(type.row);
      return (change: Change) => `{"op":"${change[0]}","row":${row(change[1])}}`;
    }
    default:
      return dynamicJson;
  }
}

function recordWriter({ fields }: RecordType): (row: Row) => string {
  const writers = fields.map((field) => jsonWriter(field.type));
  // Joining makes one flat string. Adding would make a tree of them, for the collector to copy.
  const parts = fields.flatMap(({ name }, index) => [
    `${index ? ',' : '{'}${JSON.stringify(name)}:`,
    '',
  ]);
  parts.push(fields.length > 0 ? '}' : '{}');
  return (row) => {
    for (let index = 0; index < writers.length; index++)
      parts[2 * index + 1] = (writers[index] as JsonWriter)(row[index]);
    return parts.join('');
  };
}

/** JSON has no NaN or Infinity, so they are written as strings. */
function doubleJson(value: number): string {
  return Number.isFinite(value) ? String(value) : `"${value}"`;
}

function textJson(text: string): string {
  return NEEDS_ESCAPES.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function imageJson(image: Image | null): string {
  return image ? `[${Array.from(image, dynamicJson).join(',')}]` : 'null';
}

export function dynamicJson(value: Dynamic | undefined): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return textJson(value);
  if (typeof value === 'number') return `${value}`;
  if (typeof value !== 'object' || value instanceof Decimal) return value.toString();
  if (value instanceof Real)
    return doubleJson(value.single ? shortestFloat(value.value) : value.value);
  if (value instanceof Date) return `"${value.toISOString()}"`;
  if (value instanceof SqlTime) return JSON.stringify(value.text);
  if (value instanceof Uint8Array) return `"${base64(value)}"`;
  if (value instanceof JsonNode) return writeJson(value.value);
  if (value instanceof WAEvent || value instanceof JsonNodeEvent) {
    const data =
      value instanceof WAEvent
        ? `${imageJson(value.data)},"before":${imageJson(value.before)}`
        : dynamicJson(value.data);
    const userdata = value.userdata ? `,"userdata":${dynamicJson(value.userdata)}` : '';
    return `{"data":${data},"metadata":${dynamicJson(value.metadata)}${userdata}}`;
  }
  if (Array.isArray(value)) return imageJson(value);
  const members = [...value].map(([name, item]) => `${JSON.stringify(name)}:${dynamicJson(item)}`);
  return `{${members.join(',')}}`;
}
