// Rounding, Java's Math, and the methods of its boxed numbers.
import { toDecimal, toDouble } from '../values/convert.ts';
import type { Decimal } from '../values/decimal.ts';
import { type Dynamic, Real } from '../values/dynamic.ts';
import { quoted, raise } from '../values/errors.ts';
import { checkedLong, type Long, narrow } from '../values/long.ts';
import { addLong, divideLong, multiplyInteger, remainderLong } from './arithmetic.ts';

export const INTEGER_MAX = 2 ** 31 - 1;
const LONG_MAX = 2n ** 63n - 1n;
/** No double has a digit beyond this place. */
const PLACES_MAX = 400;

export const {
  sqrt,
  cbrt,
  exp,
  expm1,
  log,
  log10,
  log1p,
  pow,
  hypot,
  floor,
  ceil,
  sign,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  abs,
  min,
  max,
} = Math;

export const pi = (): number => Math.PI;
export const euler = (): number => Math.E;
export const integerMax = (): number => INTEGER_MAX;
export const integerMin = (): number => -INTEGER_MAX - 1;
export const longMax = (): Long => LONG_MAX;
export const longMin = (): Long => -LONG_MAX - 1n;
export const doubleMax = (): number => Number.MAX_VALUE;
export const doubleMin = (): number => Number.MIN_VALUE;
export const positiveInfinity = (): number => Number.POSITIVE_INFINITY;
export const negativeInfinity = (): number => Number.NEGATIVE_INFINITY;
export const notANumber = (): number => Number.NaN;
export const toRadians = (degrees: number): number => degrees * (Math.PI / 180);
export const toDegrees = (radians: number): number => radians * (180 / Math.PI);
export const isNotANumber = (value: number): boolean => Number.isNaN(value);
export const isInfinite = (value: number): boolean => Math.abs(value) === Number.POSITIVE_INFINITY;

export const absInteger = (value: number): number => multiplyInteger(value, Math.sign(value));
export const absLong = (value: Long): Long => (value < 0 ? checkedLong(-value) : value);
export const minWhole = (left: Long, right: Long): Long => (left < right ? left : right);
export const maxWhole = (left: Long, right: Long): Long => (left > right ? left : right);

export function constrain<T extends Long>(value: T, low: T, high: T): T {
  if (value < low) return low;
  return value > high ? high : value;
}

export function floorMod(left: Long, right: Long): Long {
  const remainder = remainderLong(left, right);
  return remainder !== 0 && remainder < 0 !== right < 0 ? addLong(remainder, right) : remainder;
}

export function floorDiv(left: Long, right: Long): Long {
  const quotient = divideLong(left, right);
  return floorMod(left, right) === remainderLong(left, right) ? quotient : addLong(quotient, -1);
}

/** Half away from zero, by the digits that the number prints as: 1.005 gives 1.01. */
function roundReal(value: Real, places: number): number {
  if (!Number.isFinite(value.value)) return value.value;
  return (toDecimal(value) as Decimal)
    .withScale(constrain(places, -PLACES_MAX, PLACES_MAX))
    .toNumber();
}

export function roundDouble(value: Dynamic, places: number): number | null {
  const number = toDouble(value);
  return number === null
    ? null
    : roundReal(value instanceof Real ? value : new Real(number), places);
}

export function roundFloat(value: Dynamic, places: number): number | null {
  const rounded = roundDouble(value, places);
  return rounded === null ? null : Math.fround(rounded);
}

/** Half to even. */
export function rint(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** Java's cast: toward zero, stopping at the ends of the range, and 0 for NaN. */
export function doubleToLong(value: number): Long {
  if (Number.isNaN(value)) return 0;
  if (Math.abs(value) >= 2 ** 63) return value > 0 ? longMax() : longMin();
  return narrow(BigInt(Math.trunc(value)));
}

export const doubleToInteger = (value: number): number =>
  constrain(value, integerMin(), INTEGER_MAX) | 0;
export const longToInteger = (value: Long): number => Number(BigInt.asIntN(32, BigInt(value)));
export const round = (value: number): Long => doubleToLong(Math.round(value));

function wholeParser(bits: number, target: string): (text: string, radix?: number) => Long {
  return (text, radix = 10) => {
    const fail = (): never => raise('NumberFormatException', `${quoted(text)} is not ${target}`);
    const [, signText, digits = ''] = /^([+-]?)0*([\da-z]{1,64})$/i.exec(text) ?? fail();
    let size = 0n;
    for (const character of digits) {
      const digit = Number.parseInt(character, radix);
      if (radix < 2 || Number.isNaN(digit)) fail();
      size = size * BigInt(radix) + BigInt(digit);
    }
    const value = signText === '-' ? -size : size;
    return BigInt.asIntN(bits, value) === value ? narrow(value) : fail();
  };
}

export const parseByte = wholeParser(8, 'a Byte');
export const parseShort = wholeParser(16, 'a Short');
export const parseInteger = wholeParser(32, 'an Integer');
export const parseLong = wholeParser(64, 'a Long');

export const parseDouble = (text: string): number =>
  toDouble(text.replace(/(?<=[\d.])[fd]\s*$/i, '')) ??
  raise('NumberFormatException', 'Blank text is not a number');
export const parseSingle = (text: string): number => Math.fround(parseDouble(text));
export const parseBoolean = (text: string | null): boolean => text?.toLowerCase() === 'true';

export const integerHex = (value: number): string => (value >>> 0).toString(16);
export const integerBinary = (value: number): string => (value >>> 0).toString(2);
export const longHex = (value: Long): string => BigInt.asUintN(64, BigInt(value)).toString(16);
