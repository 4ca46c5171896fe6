// Java's String.format, in English.
import { cannotCast, fromJson, toDecimal, toText } from '../values/convert.ts';
import { Decimal } from '../values/decimal.ts';
import { type Dynamic, Real } from '../values/dynamic.ts';
import { quoted, raise } from '../values/errors.ts';
import { JsonNode } from '../values/json.ts';
import type { Zone } from '../values/zone.ts';

interface Slot {
  readonly argument: number;
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly conversion: string;
}

export type Template = readonly (string | Slot)[];

const PART =
  /[^%]+|%(?:([1-9]\d*)\$)?([-+ 0,(#<]*)(\d{1,4})?(?:\.(\d{1,3}))?([sSbBcCdfeEgGxXo%n])|%/g;
const USUAL_PRECISION = 6;
/** Below this power of ten, %g writes an exponent. */
const PLAIN_EXPONENT_MIN = -4;
const CODE_POINT_MAX = 0x10ffff;

export function compileTemplate(format: string): Template {
  let next = 0;
  let argument = 0;
  return Array.from(
    format.matchAll(PART),
    ([part, position, flags = '', width, precision, conversion]) => {
      if (part === '%')
        raise(
          'InvalidDataException',
          `The format ${quoted(format)} has a % that starts none of %s %c %d %f %e %g %x %o %b %n %%`,
        );
      if (!conversion) return part;
      if (conversion === '%' || conversion === 'n') return conversion === 'n' ? '\n' : '%';
      if (!flags.includes('<')) argument = position ? Number(position) - 1 : next++;
      return {
        argument,
        flags,
        width: Number(width ?? 0),
        precision: precision === undefined ? undefined : Number(precision),
        conversion,
      };
    },
  );
}

function scientific(value: Decimal, precision: number): string {
  const exponentOf = ({ unscaled, scale }: Decimal): number =>
    unscaled === 0n ? 0 : String(unscaled).length - 1 - scale;
  const rounded = value.withScale(precision - exponentOf(value));
  const exponent = exponentOf(rounded);
  const digits = String(rounded.unscaled)
    .padEnd(precision + 1, '0')
    .slice(0, precision + 1);
  const mantissa = new Decimal(BigInt(digits), precision);
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

/** %g: with this many significant digits, and an exponent only where they would not reach the point. */
function general(value: Decimal, precision: number): string {
  const digits = Math.max(precision, 1);
  const text = scientific(value, digits - 1);
  const exponent = Number(text.slice(text.indexOf('e') + 1));
  const isPlain = exponent >= PLAIN_EXPONENT_MIN && exponent < digits;
  return isPlain ? String(value.withScale(digits - 1 - exponent)) : text;
}

function unsignedText(size: Decimal, { precision = USUAL_PRECISION, conversion }: Slot): string {
  if (conversion === 'd') return String(size);
  if (conversion === 'f') return String(size.withScale(precision));
  return /e/i.test(conversion) ? scientific(size, precision) : general(size, precision);
}

function bitsText(value: bigint, { flags, width, conversion }: Slot): string {
  const bits = BigInt.asIntN(32, value) === value ? 32 : 64;
  const digits = BigInt.asUintN(bits, value).toString(conversion === 'o' ? 8 : 16);
  const prefix = flags.includes('#') ? (conversion === 'o' ? '0' : '0x') : '';
  return prefix + (flags.includes('0') ? digits.padStart(width - prefix.length, '0') : digits);
}

function signsOf(isNegative: boolean, flags: string): readonly [before: string, after: string] {
  if (!isNegative) return [flags.match(/[+ ]/)?.[0] ?? '', ''];
  return flags.includes('(') ? ['(', ')'] : ['-', ''];
}

function numberText(value: Dynamic, slot: Slot): string {
  const { flags, width, conversion } = slot;
  const real = value instanceof Real ? value.value : undefined;
  if (Number.isNaN(real)) return 'NaN';
  if (real !== undefined && !Number.isFinite(real))
    return signsOf(real < 0, flags).join('Infinity');
  // Java widens a Float first, and so shows the digits that its own text hides.
  const exact = toDecimal(real === undefined ? value : new Real(real));
  if (!exact) return 'null';
  if ('dxXo'.includes(conversion) && (real !== undefined || exact.scale > 0))
    cannotCast(value, `a whole number for %${conversion}`);
  if ('xXo'.includes(conversion)) return bitsText(exact.unscaled, slot);
  const isNegative = exact.unscaled < 0n || Object.is(real, -0);
  let digits = unsignedText(isNegative ? exact.negate() : exact, slot);
  if (flags.includes(','))
    digits = digits.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US'));
  const [before, after] = signsOf(isNegative, flags);
  if (flags.includes('0')) digits = digits.padStart(width - before.length - after.length, '0');
  return before + digits + after;
}

/** TQL has no type for a character: `charAt` gives text. */
function characterText(value: Dynamic): string {
  if (value === null) return 'null';
  if (typeof value === 'string' && [...value].length === 1) return value;
  if (typeof value === 'number' && value >= 0 && value <= CODE_POINT_MAX)
    return String.fromCodePoint(value);
  return cannotCast(value, 'a character for %c');
}

function slotText(value: Dynamic, slot: Slot, zone: Zone): string {
  switch (slot.conversion.toLowerCase()) {
    case 's':
      return (toText(value, zone) ?? 'null').slice(0, slot.precision);
    case 'b':
      return String(value !== null && value !== false).slice(0, slot.precision);
    case 'c':
      return characterText(value);
    default:
      return numberText(value instanceof JsonNode ? fromJson(value.value) : value, slot);
  }
}

export function format(zone: Zone, template: Template | null, ...values: Dynamic[]): string | null {
  const pieces = template?.map((slot) => {
    if (typeof slot === 'string') return slot;
    const value = values[slot.argument];
    if (value === undefined)
      raise('InvalidDataException', `The format needs a value number ${slot.argument + 1}`);
    const text = slotText(value, slot, zone);
    const cased = /[A-Z]/.test(slot.conversion) ? text.toUpperCase() : text;
    return slot.flags.includes('-') ? cased.padEnd(slot.width) : cased.padStart(slot.width);
  });
  return pieces?.join('') ?? null;
}
