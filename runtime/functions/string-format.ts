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

const PART = /[^%]+|%(?:([1-9]\d*)\$)?([-+ 0,(]*)(\d{1,4})?(?:\.(\d{1,3}))?([sSbBdfeExXo%n])|%/g;
const USUAL_PRECISION = 6;

export function compileTemplate(format: string): Template {
  let next = 0;
  return Array.from(
    format.matchAll(PART),
    ([part, position, flags = '', width, precision, conversion]) => {
      if (part === '%')
        raise(
          'InvalidDataException',
          `The format ${quoted(format)} has a % that starts none of %s %d %f %e %x %o %b %n %%`,
        );
      if (!conversion) return part;
      if (conversion === '%' || conversion === 'n') return conversion === 'n' ? '\n' : '%';
      const argument = position ? Number(position) - 1 : next++;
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

function numberText(
  value: Dynamic,
  { flags, width, precision = USUAL_PRECISION, conversion }: Slot,
): string {
  if (value instanceof Real && !Number.isFinite(value.value)) return String(value.value);
  const exact = toDecimal(value);
  if (!exact) return 'null';
  const isWholeWanted = 'dxXo'.includes(conversion);
  if (isWholeWanted && (value instanceof Real || exact.scale > 0))
    cannotCast(value, `a whole number for %${conversion}`);
  const isNegative = exact.unscaled < 0n;
  if (isWholeWanted && conversion !== 'd') {
    const bits = BigInt.asIntN(32, exact.unscaled) === exact.unscaled ? 32 : 64;
    const digits = BigInt.asUintN(bits, exact.unscaled).toString(conversion === 'o' ? 8 : 16);
    return flags.includes('0') ? digits.padStart(width, '0') : digits;
  }
  const size = isNegative ? exact.negate() : exact;
  let digits = /e/i.test(conversion)
    ? scientific(size, precision)
    : String(isWholeWanted ? size : size.withScale(precision));
  if (flags.includes(','))
    digits = digits.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US'));
  const negative = flags.includes('(') ? ['(', ')'] : ['-'];
  const [before = '', after = ''] = isNegative ? negative : (flags.match(/[+ ]/) ?? []);
  if (flags.includes('0')) digits = digits.padStart(width - before.length - after.length, '0');
  return before + digits + after;
}

function slotText(value: Dynamic, slot: Slot, zone: Zone): string {
  switch (slot.conversion.toLowerCase()) {
    case 's':
      return (toText(value, zone) ?? 'null').slice(0, slot.precision);
    case 'b':
      return String(value !== null && value !== false);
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
