// The methods of Java's BigDecimal, and its ways of rounding.
import { Decimal } from '../values/decimal.ts';
import { quoted, raise } from '../values/errors.ts';

/** These keep one event from exhausting memory. */
const PLACES_MAX = 400;
const POWER_DIGITS_MAX = 100_000;

/** A quotient that is not exact, once it has been cut toward zero. */
interface Inexact {
  readonly isNegative: boolean;
  readonly isOdd: boolean;
  /** Below, at or above 0, as what was cut is less than, exactly or more than a half. */
  readonly pastHalf: bigint;
}

/** Whether to go away from zero. */
export type Rounding = (quotient: Inexact) => boolean;

const HALF_UP: Rounding = ({ pastHalf }) => pastHalf >= 0n;

/** In the order of Java's numbers for them. */
const ROUNDINGS = new Map<string, Rounding>([
  ['UP', () => true],
  ['DOWN', () => false],
  ['CEILING', ({ isNegative }) => !isNegative],
  ['FLOOR', ({ isNegative }) => isNegative],
  ['HALF_UP', HALF_UP],
  ['HALF_DOWN', ({ pastHalf }) => pastHalf > 0n],
  ['HALF_EVEN', ({ pastHalf, isOdd }) => pastHalf > 0n || (pastHalf === 0n && isOdd)],
  ['UNNECESSARY', () => raise('ArithmeticException', 'The number would have to be rounded')],
]);

export function compileRounding(name: string): Rounding {
  const names = [...ROUNDINGS.keys()];
  const known = /^\d$/.test(name) ? names[Number(name)] : name.toUpperCase();
  return (
    ROUNDINGS.get(known ?? '') ??
    raise('InvalidDataException', `${quoted(name)} is none of ${names.join(', ')}`)
  );
}

export const up = (): string => 'UP';
export const down = (): string => 'DOWN';
export const ceiling = (): string => 'CEILING';
export const floor = (): string => 'FLOOR';
export const halfUp = (): string => 'HALF_UP';
export const halfDown = (): string => 'HALF_DOWN';
export const halfEven = (): string => 'HALF_EVEN';
export const unnecessary = (): string => 'UNNECESSARY';

export const zero = (): Decimal => new Decimal(0n, 0);
export const one = (): Decimal => new Decimal(1n, 0);
export const ten = (): Decimal => new Decimal(10n, 0);

function checkedPlaces(places: number): number {
  return Math.abs(places) <= PLACES_MAX
    ? places
    : raise('ArithmeticException', `A scale can be ${PLACES_MAX} at most`);
}

/** `unscaled` x 10^-`scale`, where the scale may be negative. */
function scaled(unscaled: bigint, scale: number): Decimal {
  return scale >= 0
    ? new Decimal(unscaled, scale)
    : new Decimal(unscaled * 10n ** BigInt(-scale), 0);
}

export function divideToScale(
  left: Decimal,
  right: Decimal,
  scale: number,
  rounding: Rounding,
): Decimal {
  if (right.unscaled === 0n) raise('ArithmeticException', 'Division by zero');
  const shift = checkedPlaces(scale) + right.scale - left.scale;
  const dividend = abs(left).unscaled * 10n ** BigInt(Math.max(shift, 0));
  const divisor = abs(right).unscaled * 10n ** BigInt(Math.max(-shift, 0));
  const [cut, rest] = [dividend / divisor, dividend % divisor];
  const isNegative = left.unscaled < 0n !== right.unscaled < 0n;
  const goesUp =
    rest !== 0n && rounding({ isNegative, isOdd: cut % 2n === 1n, pastHalf: rest * 2n - divisor });
  const size = goesUp ? cut + 1n : cut;
  return scaled(isNegative ? -size : size, scale);
}

export const divideRounded = (left: Decimal, right: Decimal, rounding: Rounding): Decimal =>
  divideToScale(left, right, left.scale, rounding);
export const setScale = (value: Decimal, scale: number, rounding = HALF_UP): Decimal =>
  divideToScale(value, one(), scale, rounding);
export const movePointLeft = ({ unscaled, scale }: Decimal, places: number): Decimal =>
  scaled(unscaled, scale + checkedPlaces(places));
export const movePointRight = (value: Decimal, places: number): Decimal =>
  movePointLeft(value, -places);

export function pow(value: Decimal, power: number): Decimal {
  const digits = Math.max(precisionOf(value), value.scale) * power;
  if (power < 0 || digits > POWER_DIGITS_MAX)
    raise(
      'ArithmeticException',
      `A power cannot be negative, or give more than ${POWER_DIGITS_MAX} digits`,
    );
  return new Decimal(value.unscaled ** BigInt(power), value.scale * power);
}

export const abs = (value: Decimal): Decimal => (value.unscaled < 0n ? value.negate() : value);
export const min = (left: Decimal, right: Decimal): Decimal =>
  left.compare(right) <= 0 ? left : right;
export const max = (left: Decimal, right: Decimal): Decimal =>
  left.compare(right) >= 0 ? left : right;
export const clamp = (value: Decimal, low: Decimal, high: Decimal): Decimal =>
  min(max(value, low), high);
export const scaleOf = (value: Decimal): number => value.scale;
export const precisionOf = (value: Decimal): number => String(abs(value).unscaled).length;
export const signOf = (value: Decimal): number => value.compare(zero());
export const negate = (value: Decimal): Decimal => value.negate();
export const stripZeros = (value: Decimal): Decimal => value.stripZeros();
export const plainText = (value: Decimal): string => value.toString();
