import { raise } from './errors.ts';

/** A number while it is a safe integer and a bigint beyond, so equal Longs are `===`. */
export type Long = number | bigint;

const LONG_MAX = 2n ** 63n - 1n;
const LONG_MIN = -(2n ** 63n);
const SAFE_MAX = BigInt(Number.MAX_SAFE_INTEGER);

/** The canonical form of a whole number of any size. */
export function narrow(value: bigint): Long {
  return value <= SAFE_MAX && value >= -SAFE_MAX ? Number(value) : value;
}

export function fitsLong(value: Long): boolean {
  return typeof value === 'number' || (value <= LONG_MAX && value >= LONG_MIN);
}

export function checkedLong(value: Long): Long {
  if (typeof value === 'number') return value;
  return fitsLong(value)
    ? narrow(value)
    : raise('ArithmeticException', `${value} overflows a Long`);
}

/** Adds with no upper bound. */
export function addWhole(left: Long, right: Long): Long {
  if (typeof left === 'number' && typeof right === 'number') {
    const sum = left + right;
    if (Number.isSafeInteger(sum)) return sum;
  }
  return narrow(BigInt(left) + BigInt(right));
}
