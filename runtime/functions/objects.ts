// What applies to any value, and the methods of lists and maps.

import { toList, toMap } from '../values/boxing.ts';
import { compareValues, isDynamicNumber, looseKey, orderDynamic } from '../values/compare.ts';
import { fromJson, toText } from '../values/convert.ts';
import type { Dynamic, DynamicMap } from '../values/dynamic.ts';
import { AvroNode, JsonNode } from '../values/json.ts';
import { dynamicJson } from '../values/json-writer.ts';
import { type Key, NO_KEY } from '../values/key.ts';
import { isContainer } from '../values/member-order.ts';
import { UTC, type Zone } from '../values/zone.ts';
import { dynamicElement } from './core.ts';
import { wallClock } from './dates/parts.ts';
import { jsonEquals, jsonSize } from './json.ts';

/** A time is written as Striim writes it: `2026/03/01 08:00:00.000`. */
export function textOf(zone: Zone, value: Dynamic): string | null {
  if (typeof value === 'string') return value;
  if (!(value instanceof Date)) return toText(value, zone);
  return wallClock(zone, value.getTime())
    .toISOString()
    .replace(/-(\d\d)-(\d\d)T(.*)Z/, '/$1/$2 $3');
}

export const isNull = (value: unknown): boolean => value === null;
export const isNotNull = (value: unknown): boolean => value !== null;
export const yes = (): boolean => true;
export const no = (): boolean => false;
export const same = <T>(value: T): T => value;

/** A field of an Avro record is the value itself in Java, and no node. */
function withoutAvro(value: Dynamic | undefined): Dynamic | undefined {
  return value instanceof AvroNode ? fromJson(value.value) : value;
}

/** As in Java, text never equals a number. Unlike there, numbers of different types can be equal. */
export function equals(first: Dynamic | undefined, second: Dynamic | undefined): boolean {
  const left = withoutAvro(first);
  const right = withoutAvro(second);
  if (left === null || left === undefined || right === null || right === undefined)
    return (left ?? null) === (right ?? null);
  if (isDynamicNumber(left) && isDynamicNumber(right)) return compareValues(left, right) === 0;
  if (typeof left !== 'object' || typeof right !== 'object') return left === right;
  if (left instanceof JsonNode)
    return right instanceof JsonNode && jsonEquals(left.value, right.value);
  if (Array.isArray(left))
    return (
      Array.isArray(right) &&
      left.length === right.length &&
      left.every((element, index) => equals(element, right[index]))
    );
  if (left instanceof Map)
    return (
      right instanceof Map &&
      left.size === right.size &&
      [...left].every(([name, member]) => right.has(name) && equals(member, right.get(name)))
    );
  return left instanceof Date === right instanceof Date && dynamicJson(left) === dynamicJson(right);
}

/** A key that values share if they are `equals`. Containers all have one, as their order may not count. */
export function equalsKey(value: Dynamic): Key {
  return (isContainer(value) ? null : looseKey(value)) ?? NO_KEY;
}

export function compare(zone: Zone, left: Dynamic, right: Dynamic): number {
  const order = orderDynamic(left, right, zone);
  return Number.isNaN(order) ? compareValues(left, right) : order;
}

export const listLength = (list: ArrayLike<unknown>): number => list.length;
export const isListEmpty = (list: readonly unknown[]): boolean => list.length === 0;
export const listIndexOf = (list: readonly Dynamic[], value: Dynamic): number =>
  list.findIndex((element) => equals(element, value));
export const listContains = (list: readonly Dynamic[], value: Dynamic): boolean =>
  listIndexOf(list, value) >= 0;

export const mapGet = (map: DynamicMap, key: string): Dynamic => map.get(key) ?? null;
export const mapGetOrDefault = (map: DynamicMap, key: string, fallback: Dynamic): Dynamic =>
  map.has(key) ? mapGet(map, key) : fallback;
export const containsKey = (map: DynamicMap, key: string): boolean => map.has(key);
export const containsValue = (map: DynamicMap, value: Dynamic): boolean =>
  listContains([...map.values()], value);
export const keysOf = (map: DynamicMap): string[] => [...map.keys()];
export const valuesOf = (map: DynamicMap): Dynamic[] => [...map.values()];

// These take values whose type is known only now.

export function sizeOf(value: Dynamic): number {
  if (value instanceof JsonNode) return jsonSize(value);
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  return value instanceof Map ? value.size : (toList(value)?.length ?? 0);
}

export const isEmpty = (value: Dynamic): boolean => sizeOf(value) === 0;
export const getMember = (value: Dynamic, key: Dynamic): Dynamic => dynamicElement(value, key);
export const hasMember = (value: Dynamic, key: string): boolean => toMap(value)?.has(key) ?? false;

export function contains(value: Dynamic, part: Dynamic): boolean {
  if (Array.isArray(value)) return listContains(value, part);
  return toText(value, UTC)?.includes(toText(part, UTC) as string) ?? false;
}
