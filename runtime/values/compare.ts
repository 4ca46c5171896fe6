import { fromJson, plain, toBoolean, toDateTime, toDecimal, toDouble } from './convert.ts';
import { Decimal } from './decimal.ts';
import { type Dynamic, Real, SqlTime } from './dynamic.ts';
import { JsonNode, writeJson } from './json.ts';
import { compareText, type Key } from './key.ts';
import { inNameOrder, isContainer, unorderedText } from './member-order.ts';
import { dynamicText } from './text.ts';
import { UTC, type Zone } from './zone.ts';

export function isDynamicNumber(value: Dynamic): boolean {
  return (
    typeof value === 'number' ||
    typeof value === 'bigint' ||
    value instanceof Real ||
    value instanceof Decimal
  );
}

/** Negative, zero or positive; NaN where the two have no order. */
function order(left: unknown, right: unknown): number {
  if (left === null || left === undefined || right === null || right === undefined)
    return Number.NaN;
  if (left < right) return -1;
  if (left > right) return 1;
  return Number.isNaN(left) || Number.isNaN(right) ? Number.NaN : 0;
}

/** Compares two values, neither null, whose types are known only now. Text yields to the other side. */
export function orderDynamic(first: Dynamic, second: Dynamic, zone: Zone): number {
  const left = first instanceof JsonNode ? fromJson(first.value) : first;
  const right = second instanceof JsonNode ? fromJson(second.value) : second;
  if (left === null || right === null) return left === right ? 0 : Number.NaN;
  if (typeof left === typeof right && typeof left !== 'object') return order(left, right);
  if (left instanceof Date || right instanceof Date) {
    return order(toDateTime(left, zone), toDateTime(right, zone));
  }
  if (left instanceof SqlTime && right instanceof SqlTime) return order(left.text, right.text);
  if (left instanceof Real || right instanceof Real) return order(toDouble(left), toDouble(right));
  if (isDynamicNumber(left) || isDynamicNumber(right)) {
    const [a, b] = [toDecimal(left), toDecimal(right)];
    return a && b ? a.compare(b) : Number.NaN;
  }
  if (typeof left === 'boolean' || typeof right === 'boolean')
    return order(toBoolean(left), toBoolean(right));
  if (isContainer(left) && isContainer(right))
    return compareText(dynamicText(inNameOrder(left), zone), dynamicText(inNameOrder(right), zone));
  return compareText(dynamicText(left, zone), dynamicText(right, zone));
}

/** The order for TQL's operators: null where a side converts to null, so that `!=` does not hold. */
export function compareDynamic(first: Dynamic, second: Dynamic, zone: Zone): number | null {
  const result = orderDynamic(first, second, zone);
  return Number.isNaN(result) && (plain(first) === null || plain(second) === null) ? null : result;
}

/**
 * A total order on values of one static type, for sorting: null first, NaN last. It never raises,
 * since a sort has no one event to blame.
 */
export function compareValues(left: unknown, right: unknown): number {
  if (left === null || right === null) return Number(right === null) - Number(left === null);
  const result =
    typeof left === typeof right && typeof left !== 'object'
      ? order(left, right)
      : orderByKind(sortable(left as Dynamic), sortable(right as Dynamic));
  return Number.isNaN(result) ? Number(isNotANumber(left)) - Number(isNotANumber(right)) : result;
}

function sortable(value: Dynamic): Dynamic {
  if (!(value instanceof JsonNode)) return value;
  try {
    return fromJson(value.value);
  } catch {
    // An exponent that is too great for a BigDecimal.
    return new Real(Number(writeJson(value.value)));
  }
}

/** Values of one rank are compared without reading one as the other's kind, which could fail. */
function rankOf(value: Dynamic): number {
  if (value === null) return 0;
  if (typeof value === 'boolean') return 1;
  if (isDynamicNumber(value)) return 2;
  if (value instanceof Date) return 3;
  if (value instanceof SqlTime) return 4;
  return isContainer(value) ? 6 : 5;
}

function orderByKind(left: Dynamic, right: Dynamic): number {
  return rankOf(left) - rankOf(right) || orderDynamic(left, right, UTC);
}

function isNotANumber(value: unknown): boolean {
  return Number.isNaN(value instanceof Real ? value.value : value);
}

/** A key that values which compare equal share, whatever their types. Others may share it too. */
export function looseKey(boxed: Dynamic): Key | null {
  const value = boxed instanceof JsonNode ? fromJson(boxed.value) : boxed;
  if (value === null) return null;
  if (value instanceof Date) return value.getTime();
  if (typeof value === 'boolean') return String(value);
  if (isDynamicNumber(value)) return toDouble(value);
  const text = dynamicText(value, UTC);
  // Text too, since it equals a container that is written so.
  if (text[0] === '{' || text[0] === '[') return unorderedText(text);
  return Number.isNaN(Number(text)) ? text : Number(text);
}
