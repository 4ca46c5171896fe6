// Moves values between their static types and the dynamic form.

import * as convert from './convert.ts';
import { type Dynamic, type DynamicMap, JsonNodeEvent, Layout, Real, WAEvent } from './dynamic.ts';
import { EventError, unreachable } from './errors.ts';
import { JsonNode } from './json.ts';
import { readJson } from './json-reader.ts';
import { dynamicJson } from './json-writer.ts';
import { parsePeriod, periodText } from './period.ts';
import type { Change, Period, RecordType, Row, TqlType } from './types.ts';
import type { Zone } from './zone.ts';

export type Boxer = (value: unknown) => Dynamic;
export type Unboxer = (value: Dynamic | undefined) => unknown;

/** Whether a value of this type is a valid dynamic value as it is. */
export function isSelfDescribing(type: TqlType): boolean {
  if (type.kind === 'List') return isSelfDescribing(type.element);
  return !['Float', 'Double', 'DateTime', 'Period', 'Record', 'Change'].includes(type.kind);
}

export function boxer(type: TqlType): Boxer {
  const box = presentBoxer(type) as Boxer;
  return (value) => (value === null || value === undefined ? null : box(value));
}

function presentBoxer(type: TqlType): (value: never) => Dynamic {
  switch (type.kind) {
    case 'Float':
    case 'Double':
      return (value: number) => new Real(value, type.kind === 'Float');
    case 'DateTime':
      return (value: number) => new Date(value);
    case 'Period':
      return periodText;
    case 'List': {
      const element = boxer(type.element);
      return (list: unknown[]) => list.map(element);
    }
    case 'Record': {
      const fields = type.fields.map((field) => ({ name: field.name, box: boxer(field.type) }));
      return (row: Row) => new Map(fields.map(({ name, box }, index) => [name, box(row[index])]));
    }
    case 'Change': {
      const row = boxer(type.row);
      return (change: Change) =>
        new Map([
          ['op', change[0]],
          ['row', row(change[1])],
        ]);
    }
    default:
      return (value) => value;
  }
}

/** Converts a dynamic value, JSON nodes included, to the given type, or raises. */
export function unboxer(type: TqlType, zone: Zone): Unboxer {
  switch (type.kind) {
    case 'Byte':
      return convert.toByte;
    case 'Short':
      return convert.toShort;
    case 'Integer':
      return convert.toInteger;
    case 'Long':
      return convert.toLong;
    case 'Float':
      return convert.toFloat;
    case 'Double':
      return convert.toDouble;
    case 'Decimal':
      return convert.toDecimal;
    case 'Boolean':
      return convert.toBoolean;
    case 'Bytes':
      return convert.toBytes;
    case 'String':
      return (value) => convert.toText(value, zone);
    case 'DateTime':
      return (value) => convert.toDateTime(value, zone);
    case 'JsonNode':
      return toJsonNode;
    case 'Map':
      return toMap;
    case 'WAEvent':
      return toWAEvent;
    case 'JsonNodeEvent':
      return toJsonNodeEvent;
    case 'Period':
      return toPeriod;
    case 'Object':
    case 'Null':
      return (value) => value ?? null;
    case 'List': {
      const element = unboxer(type.element, zone);
      return (value) => toList(value)?.map(element) ?? null;
    }
    case 'Record':
      return recordUnboxer(type, zone);
    case 'Change': {
      const row = recordUnboxer(type.row, zone);
      return (value) => {
        const members = toMap(value);
        const operation = members?.get('op');
        const known = operation === 'insert' || operation === 'update' || operation === 'delete';
        return known
          ? [operation, row(members?.get('row')), null]
          : convert.cannotCast(value ?? null, 'a change with "op" and "row"');
      };
    }
    default:
      return unreachable(type);
  }
}

/** Converts values to a row by position. An error names the field. */
export function rowConverter(
  type: RecordType,
  zone: Zone,
): (values: readonly (Dynamic | undefined)[]) => Row {
  const fields = type.fields.map((field) => ({
    name: field.name,
    unbox: unboxer(field.type, zone),
  }));
  return (values) =>
    fields.map(({ name, unbox }, index) => {
      try {
        return unbox(values[index]);
      } catch (error) {
        if (!(error instanceof EventError)) throw error;
        throw new EventError(error.type, `Field ${name}: ${error.message}`);
      }
    });
}

function recordUnboxer(type: RecordType, zone: Zone): Unboxer {
  const toRow = rowConverter(type, zone);
  return (value) => {
    const members = toMap(value);
    return members && toRow(type.fields.map((field) => memberOf(members, field.name)));
  };
}

/** A member by name, whatever the letter case. An exact spelling wins. */
export function memberOf<T>(members: ReadonlyMap<string, T>, name: string): T | undefined {
  if (members.has(name)) return members.get(name);
  const folded = name.toLowerCase();
  for (const [candidate, value] of members) if (candidate.toLowerCase() === folded) return value;
  return undefined;
}

function isAbsent(value: Dynamic | undefined): boolean {
  return (
    value === null || value === undefined || (value instanceof JsonNode && value.value === null)
  );
}

export function toJsonNode(value: Dynamic | undefined): JsonNode | null {
  if (value === null || value === undefined) return null;
  return value instanceof JsonNode ? value : new JsonNode(readJson(dynamicJson(value)));
}

export function toList(value: Dynamic | undefined): Dynamic[] | null {
  if (Array.isArray(value)) return value;
  if (value instanceof JsonNode && Array.isArray(value.value))
    return value.value.map(convert.fromJson);
  return isAbsent(value) ? null : convert.cannotCast(value as Dynamic, 'a List');
}

/** A Period is boxed as its text, and printed as the list of its parts. */
function toPeriod(source: Dynamic | undefined): Period | null {
  const value = convert.plain(source);
  if (typeof value === 'string') return parsePeriod(value);
  const parts = toList(value);
  if (parts === null || (parts.length === 3 && parts.every(Number.isSafeInteger)))
    return parts as Period | null;
  return convert.cannotCast(value, 'a Period');
}

export function toMap(value: Dynamic | undefined): DynamicMap | null {
  if (value instanceof Map) return value;
  if (value instanceof JsonNode && value.value instanceof Map) {
    return new Map([...value.value].map(([name, member]) => [name, convert.fromJson(member)]));
  }
  return isAbsent(value)
    ? null
    : convert.cannotCast(value as Dynamic, 'an object with named members');
}

const WAEVENT_PARTS = ['data', 'before', 'metadata', 'userdata'];

/**
 * `data` and `before` are arrays, or objects whose members name the columns. An object with none
 * of an event's parts is a plain row.
 */
function toWAEvent(value: Dynamic | undefined): WAEvent | null {
  if (value instanceof WAEvent) return value;
  const members = toMap(value);
  if (!members) return null;
  const data = WAEVENT_PARTS.some((part) => members.has(part)) ? members.get('data') : value;
  const named =
    data instanceof JsonNode && data.value instanceof Map ? [...data.value.keys()] : null;
  const image = (part: Dynamic | undefined) => {
    if (!named) return toList(part);
    const columns = toMap(part);
    return columns && named.map((name) => columns.get(name));
  };
  return new WAEvent(
    image(data) ?? [],
    toMap(members.get('metadata')) ?? new Map(),
    named && new Layout(named.map((name) => ({ name }))),
    image(members.get('before')),
    toMap(members.get('userdata')),
  );
}

function toJsonNodeEvent(value: Dynamic | undefined): JsonNodeEvent | null {
  if (value instanceof JsonNodeEvent) return value;
  const members = toMap(value);
  if (!members) return null;
  const metadata = toMap(members.get('metadata')) ?? new Map();
  return new JsonNodeEvent(
    toJsonNode(members.get('data')),
    metadata,
    toMap(members.get('userdata')),
  );
}
