import { fromJson, toDecimal, toDouble, toLong } from '../values/convert.ts';
import { Decimal } from '../values/decimal.ts';
import { type Dynamic, Real } from '../values/dynamic.ts';
import { raise } from '../values/errors.ts';
import { JsonNode } from '../values/json.ts';
import { addWhole, checkedLong, type Long } from '../values/long.ts';
import { dynamicText } from '../values/text.ts';
import type { Zone } from '../values/zone.ts';

function integer(value: number): number {
  const narrowed = value | 0;
  return narrowed === value
    ? narrowed
    : raise('ArithmeticException', `${BigInt(value)} overflows an Integer`);
}

function divisor<T extends Long>(value: T): T {
  return value === 0 ? raise('ArithmeticException', 'Division by zero') : value;
}

export const addInteger = (left: number, right: number): number => integer(left + right);
export const subtractInteger = (left: number, right: number): number => integer(left - right);
export const multiplyInteger = (left: number, right: number): number => integer(left * right);
export const divideInteger = (left: number, right: number): number =>
  integer(Math.trunc(left / divisor(right)));
export const remainderInteger = (left: number, right: number): number =>
  (left % divisor(right)) | 0;

export const addLong = (left: Long, right: Long): Long => checkedLong(addWhole(left, right));
export const subtractLong = (left: Long, right: Long): Long => checkedLong(addWhole(left, -right));

export function multiplyLong(left: Long, right: Long): Long {
  if (typeof left === 'number' && typeof right === 'number' && Number.isSafeInteger(left * right))
    return left * right + 0;
  return checkedLong(BigInt(left) * BigInt(right));
}

export function divideLong(left: Long, right: Long): Long {
  // Taking the remainder off first makes the division exact.
  if (typeof left === 'number' && typeof right === 'number')
    return (left - (left % divisor(right))) / right + 0;
  return checkedLong(BigInt(left) / BigInt(divisor(right)));
}

export function remainderLong(left: Long, right: Long): Long {
  if (typeof left === 'number' && typeof right === 'number') return (left % divisor(right)) + 0;
  return checkedLong(BigInt(left) % BigInt(divisor(right)));
}

export const addDouble = (left: number, right: number): number => left + right;
export const subtractDouble = (left: number, right: number): number => left - right;
export const multiplyDouble = (left: number, right: number): number => left * right;
export const divideDouble = (left: number, right: number): number => left / right;
export const remainderDouble = (left: number, right: number): number => left % right;

export const addFloat = (left: number, right: number): number => Math.fround(left + right);
export const subtractFloat = (left: number, right: number): number => Math.fround(left - right);
export const multiplyFloat = (left: number, right: number): number => Math.fround(left * right);
export const divideFloat = (left: number, right: number): number => Math.fround(left / right);
export const remainderFloat = (left: number, right: number): number => Math.fround(left % right);

export const addDecimal = (left: Decimal, right: Decimal): Decimal => left.add(right);
export const subtractDecimal = (left: Decimal, right: Decimal): Decimal => left.add(right.negate());
export const multiplyDecimal = (left: Decimal, right: Decimal): Decimal => left.multiply(right);
export const divideDecimal = (left: Decimal, right: Decimal): Decimal => left.divide(right);
export const remainderDecimal = (left: Decimal, right: Decimal): Decimal => left.remainder(right);

export const longToDouble = (value: Long): number => Number(value);

export const concatenate = (left: string | Long | null, right: string | Long | null): string =>
  `${left}${right}`;

const OPERATIONS = {
  add: [addLong, addDecimal, addDouble],
  subtract: [subtractLong, subtractDecimal, subtractDouble],
  multiply: [multiplyLong, multiplyDecimal, multiplyDouble],
  divide: [divideLong, divideDecimal, divideDouble],
  remainder: [remainderLong, remainderDecimal, remainderDouble],
} as const;

/** Arithmetic on values whose types are known only now. As in Java, `+` joins text and nothing else takes it. */
export function calculateDynamic(
  zone: Zone,
  operation: keyof typeof OPERATIONS,
  ...boxed: [Dynamic, Dynamic]
): Dynamic {
  const operands = boxed.map((value) =>
    value instanceof JsonNode ? fromJson(value.value) : value,
  );
  const [left, right] = operands;
  const hasText = operands.some((value) => typeof value === 'string');
  if (hasText && operation === 'add') return dynamicText(left, zone) + dynamicText(right, zone);
  if (left === null || right === null) return null;
  if (hasText) {
    raise(
      'ClassCastException',
      `Cannot ${operation} text; convert it with TO_INT, TO_LONG or TO_DOUBLE`,
    );
  }
  const [onLongs, onDecimals, onDoubles] = OPERATIONS[operation];
  if (operands.some((value) => value instanceof Real))
    return new Real(onDoubles(toDouble(left) as number, toDouble(right) as number));
  if (operands.some((value) => value instanceof Decimal))
    return onDecimals(toDecimal(left) as Decimal, toDecimal(right) as Decimal);
  return onLongs(toLong(left) as Long, toLong(right) as Long);
}
