// The JSON functions, and the methods of Jackson's JsonNode. Nothing changes a node in place.
import { toJsonNode } from '../values/boxing.ts';
import {
  fromJson,
  toBoolean,
  toDecimal,
  toDouble,
  toInteger,
  toLong,
  toText,
} from '../values/convert.ts';
import { Decimal } from '../values/decimal.ts';
import type { Dynamic } from '../values/dynamic.ts';
import { EventError, quoted, raise } from '../values/errors.ts';
import {
  AvroNode,
  JsonNode,
  JsonNumber,
  type JsonObject,
  type JsonValue,
  writeJson,
} from '../values/json.ts';
import { readJson } from '../values/json-reader.ts';
import { fitsLong, type Long, narrow } from '../values/long.ts';
import { asBuffer } from '../values/number-text.ts';
import { dynamicText } from '../values/text.ts';
import { UTC } from '../values/zone.ts';
import { doubleToInteger, doubleToLong, longToInteger } from './numbers.ts';

/** A member's name or an element's place. */
type Key = Dynamic;
type Test = (node: JsonNode) => boolean;

/** What `path` gives where `get` gives null. Once stored or printed, it is JSON's null. */
const MISSING = new JsonNode(null);

function isNumeric(value: JsonValue): value is number | JsonNumber {
  return typeof value === 'number' || value instanceof JsonNumber;
}

function wholeOf(value: JsonValue): Long | undefined {
  const number = isNumeric(value) ? fromJson(value) : undefined;
  return typeof number === 'number' || typeof number === 'bigint' ? number : undefined;
}

/** A number is a field's place in an Avro record, and otherwise the digits of a name. */
function memberAt(node: JsonNode, members: JsonObject, key: Key): JsonValue | undefined {
  const named = members.get(dynamicText(key, UTC));
  const isPlace = named === undefined && node instanceof AvroNode && typeof key === 'number';
  return isPlace ? [...members.values()][key] : named;
}

export function get(node: JsonNode, key: Key): JsonNode | null {
  const { value } = node;
  let member: JsonValue | undefined;
  if (value instanceof Map && typeof key === 'string') member = value.get(key);
  else if (Array.isArray(value) && typeof key === 'number') member = value[key];
  else if (key instanceof JsonNode && !isContainerNode(key)) return get(node, fromJson(key.value));
  else if (value instanceof Map && key !== null) member = memberAt(node, value, key);
  return member === undefined ? null : node.part(member);
}

export const path = (node: JsonNode, key: Key): JsonNode => get(node, key) ?? MISSING;
export const has = (node: JsonNode, key: Key): boolean => get(node, key) !== null;
export const hasNonNull = (node: JsonNode, key: Key): boolean => path(node, key).value !== null;

export function at(root: JsonNode, steps: readonly string[]): JsonNode {
  return steps.reduce(
    (node, step) =>
      path(node, Array.isArray(node.value) && /^(0|[1-9]\d*)$/.test(step) ? Number(step) : step),
    root,
  );
}

function* valuesNamed(value: JsonValue, name: string): Generator<JsonNode> {
  if (!(value instanceof Map) && !Array.isArray(value)) return;
  for (const [key, member] of value.entries()) {
    if (key === name) yield new JsonNode(member);
    else yield* valuesNamed(member, name);
  }
}

export function findValue(node: JsonNode, name: string): JsonNode | null {
  const own = get(node, name);
  if (own) return own;
  for (const element of elements(node)) {
    const found = findValue(element, name);
    if (found) return found;
  }
  return null;
}

export const findPath = (node: JsonNode, name: string): JsonNode =>
  findValue(node, name) ?? MISSING;
export const findValues = (node: JsonNode, name: string): JsonNode[] => [
  ...valuesNamed(node.value, name),
];
export const findTexts = (node: JsonNode, name: string): (string | null)[] =>
  findValues(node, name).map((found) => asText(found));
export const fieldNames = ({ value }: JsonNode): string[] =>
  value instanceof Map ? [...value.keys()] : [];

export function elements({ value }: JsonNode): JsonNode[] {
  if (!(value instanceof Map) && !Array.isArray(value)) return [];
  return Array.from(value.values(), (element) => new JsonNode(element));
}

export function jsonSize({ value }: JsonNode): number {
  if (value instanceof Map) return value.size;
  return Array.isArray(value) ? value.length : 0;
}

export const isEmpty: Test = (node) => jsonSize(node) === 0;
export const isMissingNode: Test = (node) => node === MISSING;
export const isNull: Test = (node) => node.value === null && node !== MISSING;
export const isObject: Test = ({ value }) => value instanceof Map;
export const isArray: Test = ({ value }) => Array.isArray(value);
export const isContainerNode: Test = (node) => isObject(node) || isArray(node);
export const isValueNode: Test = (node) => !isContainerNode(node) && node !== MISSING;
export const isTextual: Test = ({ value }) => typeof value === 'string';
export const isBoolean: Test = ({ value }) => typeof value === 'boolean';
export const isNumber: Test = ({ value }) => isNumeric(value);
export const isIntegralNumber: Test = ({ value }) => wholeOf(value) !== undefined;
export const isFloatingPointNumber: Test = (node) => isNumber(node) && !isIntegralNumber(node);
export const isInt: Test = ({ value }) => typeof value === 'number' && (value | 0) === value;
export const isLong: Test = (node) =>
  isIntegralNumber(node) && !isInt(node) && fitsLong(wholeOf(node.value) as Long);

export const jsonText = (node: JsonNode): string =>
  node === MISSING ? '' : dynamicText(node, UTC);
export const textValue = ({ value }: JsonNode): string | null =>
  typeof value === 'string' ? value : null;
export const booleanValue: Test = ({ value }) => value === true;

export function doubleValue({ value }: JsonNode): number {
  if (value instanceof JsonNumber) return Number(value.text);
  return typeof value === 'number' ? value : 0;
}

export const floatValue = (node: JsonNode): number => Math.fround(doubleValue(node));
export const decimalValue = (node: JsonNode): Decimal | null =>
  isNumber(node) ? toDecimal(node) : new Decimal(0n, 0);

export function longValue(node: JsonNode): Long {
  const whole = wholeOf(node.value);
  return whole === undefined
    ? doubleToLong(doubleValue(node))
    : narrow(BigInt.asIntN(64, BigInt(whole)));
}

export function intValue(node: JsonNode): number {
  const whole = wholeOf(node.value);
  return whole === undefined ? doubleToInteger(doubleValue(node)) : longToInteger(whole);
}

export function asText(node: JsonNode, fallback?: string | null): string | null {
  if (node.value === null && fallback !== undefined) return fallback;
  return textValue(node) ?? (isContainerNode(node) ? '' : jsonText(node));
}

function attempt<T>(convert: () => T | null): T | null {
  try {
    return convert();
  } catch (error) {
    if (error instanceof EventError) return null;
    throw error;
  }
}

export function asDouble(node: JsonNode, fallback = 0): number {
  if (isBoolean(node)) return Number(node.value);
  return isNumber(node) ? doubleValue(node) : (attempt(() => toDouble(node)) ?? fallback);
}

/** Text with a fraction loses it, and a whole number that does not fit gives null. */
function wholeFromText(
  node: JsonNode,
  exact: (node: JsonNode) => Long | null,
  cast: (value: number) => Long,
): Long | null {
  if (isBoolean(node) || /^\s*[+-]?\d+\s*$/.test(textValue(node) ?? ''))
    return attempt(() => exact(node));
  const number = attempt(() => toDouble(node));
  return number === null ? null : cast(number);
}

export const asInt = (node: JsonNode, fallback = 0): Long =>
  isNumber(node) ? intValue(node) : (wholeFromText(node, toInteger, doubleToInteger) ?? fallback);
export const asLong = (node: JsonNode, fallback: Long = 0): Long =>
  isNumber(node) ? longValue(node) : (wholeFromText(node, toLong, doubleToLong) ?? fallback);

export function asBoolean(node: JsonNode, fallback = false): boolean {
  if (isIntegralNumber(node)) return wholeOf(node.value) !== 0;
  const word = isBoolean(node) ? String(node.value) : textValue(node)?.trim();
  return word === 'true' || (word !== 'false' && fallback);
}

/** The order of an object's members does not count. */
export function jsonEquals(left: JsonValue, right: JsonValue | undefined): boolean {
  if (left instanceof JsonNumber)
    return (
      right instanceof JsonNumber &&
      Decimal.parse(left.text).compare(Decimal.parse(right.text)) === 0
    );
  if (Array.isArray(left))
    return (
      Array.isArray(right) &&
      left.length === right.length &&
      left.every((element, index) => jsonEquals(element, right[index]))
    );
  if (left instanceof Map)
    return (
      right instanceof Map &&
      left.size === right.size &&
      [...left].every(([name, member]) => jsonEquals(member, right.get(name)))
    );
  return left === right;
}

export const parseJson = (text: string): JsonNode | null =>
  text.trim() === '' ? null : new JsonNode(readJson(text));
export const newObject = (): JsonNode => new JsonNode(new Map());

/** Text and bytes are parsed; any other value becomes the JSON that it prints as. */
export function jsonFrom(value: Dynamic): JsonNode | null {
  if (value instanceof Uint8Array) return parseJson(asBuffer(value).toString());
  return typeof value === 'string' ? parseJson(value) : toJsonNode(value);
}

export const getString = (node: JsonNode, key: Key): string | null => toText(get(node, key), UTC);
export const getInteger = (node: JsonNode, key: Key): number | null => toInteger(get(node, key));
export const getLong = (node: JsonNode, key: Key): Long | null => toLong(get(node, key));
export const getDouble = (node: JsonNode, key: Key): number | null => toDouble(get(node, key));
export const getBoolean = (node: JsonNode, key: Key): boolean | null => toBoolean(get(node, key));

function membersOf({ value }: JsonNode): JsonObject {
  return value instanceof Map
    ? new Map(value)
    : raise('ClassCastException', `${quoted(writeJson(value))} is not a JSON object`);
}

const jsonValueOf = (value: Dynamic): JsonValue => toJsonNode(value)?.value ?? null;

export function withMember(
  node: JsonNode | null,
  name: string | null,
  value: Dynamic,
): JsonNode | null {
  if (node === null || name === null) return null;
  return new JsonNode(membersOf(node).set(name, jsonValueOf(value)));
}

export function withoutMembers(node: JsonNode, ...names: Dynamic[]): JsonNode {
  const members = membersOf(node);
  for (const name of names.flat()) members.delete(toText(name, UTC) ?? '');
  return new JsonNode(members);
}

/** As in Jackson, a place beyond either end means that end. */
export function withElementAt(
  node: JsonNode | null,
  index: number | null,
  element: Dynamic,
): JsonNode | null {
  if (node === null || index === null) return null;
  const { value } = node;
  if (!Array.isArray(value))
    raise('ClassCastException', `${quoted(writeJson(value))} is not a JSON array`);
  return new JsonNode(value.toSpliced(Math.max(index, 0), 0, jsonValueOf(element)));
}

export const withElement = (node: JsonNode | null, element: Dynamic): JsonNode | null =>
  withElementAt(node, Number.POSITIVE_INFINITY, element);

function withoutNulls(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(withoutNulls);
  if (!(value instanceof Map)) return value;
  return new Map(
    [...value]
      .filter(([, member]) => member !== null)
      .map(([name, member]) => [name, withoutNulls(member)]),
  );
}

/** An Avro record is held as JSON already. */
export const avroToJson = (record: JsonNode, dropsNulls = false): JsonNode =>
  new JsonNode(dropsNulls ? withoutNulls(record.value) : record.value);
