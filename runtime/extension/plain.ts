// Moves dynamic values to and from the plain JavaScript that users' code sees.
import { isDeepStrictEqual } from 'node:util';
import { toJsonNode } from '../values/boxing.ts';
import { checkedInstant, fromJson } from '../values/convert.ts';
import { Decimal } from '../values/decimal.ts';
import {
  type Dynamic,
  type DynamicMap,
  type Image,
  JsonNodeEvent,
  Layout,
  Real,
  SqlTime,
  WAEvent,
} from '../values/dynamic.ts';
import { raise } from '../values/errors.ts';
import { JsonNode, JsonNumber, type JsonValue } from '../values/json.ts';
import { JSON_DEPTH_MAX } from '../values/json-reader.ts';
import { narrow } from '../values/long.ts';
import type * as User from './index.ts';

/**
 * Leads from an event that user code holds, or from a spread of it, to the real one. What the
 * code leaves unchanged is taken from there, and so keeps its exact type and digits.
 */
const ORIGINAL = Symbol('original');

type Traced<Plain, Event> = Plain & { [ORIGINAL]?: Event };

function plainMembers<T>(
  members: ReadonlyMap<string, T>,
  plain: (member: T) => unknown,
): Record<string, unknown> {
  return Object.fromEntries(Array.from(members, ([name, member]) => [name, plain(member)]));
}

function plainJson(value: JsonValue): unknown {
  if (Array.isArray(value)) return value.map(plainJson);
  if (value instanceof Map) return plainMembers(value, plainJson);
  if (!(value instanceof JsonNumber)) return value;
  const exact = fromJson(value);
  return exact instanceof Decimal ? exact.toNumber() : exact;
}

/** Always a copy, so that user code cannot change what other consumers see. */
export function toPlain(value: Dynamic | Image | undefined): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Real) return value.value;
  if (value instanceof Decimal) return value.toString();
  if (value instanceof SqlTime) return value.text;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (value instanceof JsonNode) return plainJson(value.value);
  if (Array.isArray(value)) return Array.from(value, toPlain);
  if (value instanceof Map) return plainMembers(value, toPlain);
  const event = {
    data: toPlain(value.data),
    metadata: toPlain(value.metadata),
    userdata: toPlain(value.userdata),
    [ORIGINAL]: value,
  };
  if (value instanceof JsonNodeEvent) return event;
  return {
    ...event,
    before: toPlain(value.before),
    columns: value.layout?.columns.map(({ name }) => name) ?? null,
  };
}

export function checkDepth(depth: number): void {
  if (depth > JSON_DEPTH_MAX)
    raise(
      'InvalidDataException',
      `A value contains itself, or is nested more than ${JSON_DEPTH_MAX} deep`,
    );
}

export function entriesOf(value: unknown): [string, unknown][] {
  if (value instanceof Map) return Array.from(value, ([name, member]) => [String(name), member]);
  if (typeof value === 'object' && value !== null && !Array.isArray(value))
    return Object.entries(value);
  return raise(
    'ClassCastException',
    `Expected an object with named members, not ${Array.isArray(value) ? 'an array' : `a ${typeof value}`}`,
  );
}

export function fromPlain(value: unknown, depth = 0): Dynamic {
  checkDepth(depth);
  if (value === null || value === undefined) return null;
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value + 0 : new Real(value);
  if (typeof value === 'bigint') return narrow(value);
  if (value instanceof Date) return new Date(checkedInstant(value.getTime()));
  if (value instanceof Uint8Array) return Buffer.from(value);
  if (Array.isArray(value) || value instanceof Set)
    return Array.from(value, (element) => fromPlain(element, depth + 1));
  if (value instanceof Promise)
    raise('ClassCastException', 'A Promise is not a value: this code must be synchronous');
  const members = entriesOf(value).filter(([, member]) => member !== undefined);
  return new Map(members.map(([name, member]) => [name, fromPlain(member, depth + 1)]));
}

function restored(value: unknown, original: Dynamic | undefined): Dynamic | undefined {
  if (value === undefined) return undefined;
  return isDeepStrictEqual(value, toPlain(original)) ? original : fromPlain(value);
}

function restoredMap(value: unknown, original: DynamicMap | null | undefined): DynamicMap | null {
  if (value === null || value === undefined) return null;
  return new Map(
    entriesOf(value).map(([name, member]) => [name, restored(member, original?.get(name)) ?? null]),
  );
}

export function fromPlainWAEvent(event: Traced<User.WAEvent, WAEvent>): WAEvent {
  const { [ORIGINAL]: original, data, before, columns } = event;
  const known = original?.layout?.columns ?? [];
  const names = known.map(({ name }) => name);
  // Columns may have been moved, so each is traced by its name.
  const places = columns?.map((name, index) =>
    names[index] === name ? index : names.indexOf(name),
  );
  const image = (values: unknown, from: Image | null | undefined): Image =>
    Array.isArray(values)
      ? Array.from(values, (value, index) => restored(value, from?.[places?.[index] ?? index]))
      : raise('ClassCastException', "A WAEvent's data and before must be arrays");
  let layout = columns ? (original?.layout ?? null) : null;
  if (columns && !isDeepStrictEqual(columns, names)) {
    layout = new Layout(
      columns.map((name, index) => known[places?.[index] ?? -1] ?? { name: String(name) }),
      layout?.dialect,
    );
  }
  return new WAEvent(
    image(data, original?.data),
    restoredMap(event.metadata, original?.metadata) ?? new Map(),
    layout,
    before ? image(before, original?.before) : null,
    restoredMap(event.userdata, original?.userdata),
  );
}

export function fromPlainJsonEvent(
  event: Traced<User.JsonNodeEvent, JsonNodeEvent>,
): JsonNodeEvent {
  const original = event[ORIGINAL];
  return new JsonNodeEvent(
    toJsonNode(restored(event.data, original?.data)),
    restoredMap(event.metadata, original?.metadata) ?? new Map(),
    restoredMap(event.userdata, original?.userdata),
  );
}
