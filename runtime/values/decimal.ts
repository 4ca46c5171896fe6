import { quoted, raise } from './errors.ts';

const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
/** PostgreSQL's widest numeric; also keeps `1e999999999` from exhausting memory. */
const EXPONENT_MAX = 131_072;
/** A quotient that never ends is rounded as by Java's `MathContext.DECIMAL128`. */
const QUOTIENT_DIGITS = 34;

function powerOfTen(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}

function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

function divideHalfUp(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  if (magnitude(dividend % divisor) * 2n < magnitude(divisor)) return quotient;
  return quotient + (dividend < 0n === divisor < 0n ? 1n : -1n);
}

/** The digits of the quotient before its point; below 0.1, minus the zeros that follow the point. */
function wholeDigitsOf(dividend: bigint, divisor: bigint): number {
  const [above, below] = [String(magnitude(dividend)), String(magnitude(divisor))];
  const width = Math.max(above.length, below.length);
  return above.length - below.length + Number(above.padEnd(width, '0') >= below.padEnd(width, '0'));
}

/** An exact decimal: `unscaled` x 10^-`scale`, with a scale of zero or more. */
export class Decimal {
  constructor(
    readonly unscaled: bigint,
    readonly scale: number,
  ) {}

  static parse(text: string): Decimal {
    const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL_TEXT.exec(text) ?? [];
    if (whole + fraction === '' || Math.abs(Number(exponent)) > EXPONENT_MAX) {
      return raise('NumberFormatException', `${quoted(text)} is not a decimal number`);
    }
    const unscaled = BigInt(`${sign === '-' ? '-' : ''}${whole}${fraction}`);
    const scale = fraction.length - Number(exponent);
    return scale >= 0
      ? new Decimal(unscaled, scale)
      : new Decimal(unscaled * powerOfTen(-scale), 0);
  }

  /** Rounds half away from zero when the scale shrinks. */
  withScale(scale: number): Decimal {
    if (scale >= this.scale)
      return new Decimal(this.unscaled * powerOfTen(scale - this.scale), scale);
    const rounded = divideHalfUp(this.unscaled, powerOfTen(this.scale - scale));
    return scale >= 0 ? new Decimal(rounded, scale) : new Decimal(rounded * powerOfTen(-scale), 0);
  }

  add(other: Decimal): Decimal {
    const scale = Math.max(this.scale, other.scale);
    return new Decimal(this.withScale(scale).unscaled + other.withScale(scale).unscaled, scale);
  }

  negate(): Decimal {
    return new Decimal(-this.unscaled, this.scale);
  }

  multiply(other: Decimal): Decimal {
    return new Decimal(this.unscaled * other.unscaled, this.scale + other.scale);
  }

  divide(other: Decimal): Decimal {
    if (other.unscaled === 0n) raise('ArithmeticException', 'Division by zero');
    const dividend = this.unscaled * powerOfTen(other.scale);
    const divisor = other.unscaled * powerOfTen(this.scale);
    const preferredScale = Math.max(this.scale - other.scale, 0);
    // A quotient that ends does so within as many places as the divisor has bits.
    const placesMax = magnitude(other.unscaled).toString(2).length + preferredScale;
    const shifted = dividend * powerOfTen(placesMax);
    if (shifted % divisor === 0n)
      return new Decimal(shifted / divisor, placesMax).stripZeros(preferredScale);
    const scale = Math.max(QUOTIENT_DIGITS - wholeDigitsOf(dividend, divisor), 0);
    const quotient = new Decimal(divideHalfUp(dividend * powerOfTen(scale), divisor), scale);
    return quotient.stripZeros(preferredScale);
  }

  remainder(other: Decimal): Decimal {
    if (other.unscaled === 0n) raise('ArithmeticException', 'Division by zero');
    const scale = Math.max(this.scale, other.scale);
    return new Decimal(this.withScale(scale).unscaled % other.withScale(scale).unscaled, scale);
  }

  compare(other: Decimal): number {
    const difference = this.add(other.negate()).unscaled;
    return difference < 0n ? -1 : Number(difference > 0n);
  }

  stripZeros(scaleMin = 0): Decimal {
    let { unscaled, scale } = this;
    for (; scale > scaleMin && unscaled % 10n === 0n; scale--) unscaled /= 10n;
    return new Decimal(unscaled, scale);
  }

  truncate(): bigint {
    return this.unscaled / powerOfTen(this.scale);
  }

  toNumber(): number {
    return Number(this.toString());
  }

  toString(): string {
    const digits = magnitude(this.unscaled)
      .toString()
      .padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    const fraction = this.scale > 0 ? `.${digits.slice(point)}` : '';
    return `${this.unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${fraction}`;
  }
}
