// What the compiler's own constructs become.
import { toList } from '../values/boxing.ts';
import { cannotCast, fromJson, toInteger } from '../values/convert.ts';
import { Decimal } from '../values/decimal.ts';
import {
  type Dynamic,
  type DynamicMap,
  type Image,
  JsonNodeEvent,
  Real,
  SqlTime,
  WAEvent,
} from '../values/dynamic.ts';
import { raise } from '../values/errors.ts';
import { JsonNode } from '../values/json.ts';
import { type Key, NO_KEY } from '../values/key.ts';
import type { Zone } from '../values/zone.ts';
import type { StatefulFunction } from './declaration.ts';

const PREPARED_VALUES_MAX = 256;

/** For a pattern or regex that is not a literal. */
export function cachedPreparer<T>(
  prepare: (value: unknown, zone: Zone) => T,
  zone: Zone,
): (value: unknown) => T {
  const prepared = new Map<unknown, T>();
  return (value) => {
    if (!prepared.has(value)) {
      if (prepared.size >= PREPARED_VALUES_MAX) prepared.clear();
      prepared.set(value, prepare(value, zone));
    }
    return prepared.get(value) as T;
  };
}

export function receiver<T>(value: T | null, method: string): T {
  return value ?? raise('NullPointerException', `${method}() was called on null`);
}

export function presentEvent<T>(event: T | null): T {
  return event ?? raise('NullPointerException', 'The selected event is null');
}

export function noCaseMatched(): never {
  return raise('InvalidDataException', 'No WHEN of a CASE matched, and it has no ELSE');
}

export function elementAt(list: readonly unknown[], index: number): unknown {
  if (index >= 0 && index < list.length) return list[index] ?? null;
  return raise(
    'InvalidDataException',
    `There is no element [${index}]: there are only ${list.length}`,
  );
}

export function dynamicElement(container: Dynamic, key: Dynamic): Dynamic {
  const index = key instanceof JsonNode ? fromJson(key.value) : key;
  if (Array.isArray(container)) return elementAt(container, toInteger(index) ?? -1) as Dynamic;
  if (container instanceof Map) return container.get(String(index)) ?? null;
  if (!(container instanceof JsonNode)) return cannotCast(container, 'a list or map');
  const { value } = container;
  const member =
    value instanceof Map
      ? value.get(String(index))
      : Array.isArray(value) && typeof index === 'number'
        ? value[index]
        : undefined;
  return member === undefined ? null : container.part(member);
}

/** What ITERATOR walks. As in Jackson, a JSON object gives its values and a scalar nothing. */
export function elementsOf(container: Dynamic): Dynamic[] | null {
  if (!(container instanceof JsonNode)) return toList(container);
  const { value } = container;
  return value instanceof Map || Array.isArray(value)
    ? Array.from(value.values(), (element) => container.part(element))
    : [];
}

export function flatten(lists: readonly unknown[][]): unknown[] {
  return lists.flat().filter((value) => value !== null);
}

function kindsOf(value: Dynamic): readonly string[] {
  if (typeof value === 'number') return (value | 0) === value ? ['Integer', 'Long'] : ['Long'];
  if (typeof value !== 'object')
    return [{ string: 'String', boolean: 'Boolean', bigint: 'Long' }[typeof value as 'string']];
  if (value instanceof Real) return [value.single ? 'Float' : 'Double'];
  const classes = {
    Decimal,
    DateTime: Date,
    Bytes: Uint8Array,
    JsonNode,
    WAEvent,
    Map,
    List: Array,
  };
  return value instanceof SqlTime
    ? ['DateTime']
    : Object.entries(classes).flatMap(([kind, type]) => (value instanceof type ? [kind] : []));
}

export function isInstance(value: Dynamic, kind: string): boolean {
  return value !== null && (kind === 'Object' || kindsOf(value).includes(kind));
}

/** MODIFY on a WAEvent. An event with no before image is left as it is. */
export function withColumn(
  event: WAEvent,
  which: 'data' | 'before',
  index: number,
  value: Dynamic,
): WAEvent {
  const image = event[which];
  if (!image) return event;
  elementAt(image, index);
  const changed = image.with(index, value);
  return new WAEvent(
    which === 'data' ? changed : event.data,
    event.metadata,
    event.layout,
    which === 'before' ? changed : event.before,
    event.userdata,
  );
}

/** MODIFY on a JsonNodeEvent. */
export function withJson(event: JsonNodeEvent, data: JsonNode | null): JsonNodeEvent {
  return new JsonNodeEvent(data, event.metadata, event.userdata);
}

export const dataOf = (event: WAEvent | JsonNodeEvent): Image | JsonNode | null => event.data;
export const beforeOf = (event: WAEvent): Image | null => event.before;
export const metadataOf = (event: WAEvent | JsonNodeEvent): DynamicMap => event.metadata;
export const userdataOf = (event: WAEvent | JsonNodeEvent): DynamicMap | null => event.userdata;

export const previousValue: StatefulFunction = (scope, name) => {
  const values = scope.table<unknown>(name);
  let latestKey: Key = NO_KEY;
  let previous: unknown = null;
  const remember = (key: Key, _keyValue: unknown, value: unknown): unknown => {
    latestKey = key;
    previous = values.get(key) ?? null;
    values.set(key, value);
    return previous;
  };
  return Object.assign(remember, { undo: () => values.set(latestKey, previous) });
};
