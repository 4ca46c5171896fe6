// The fast way from JSON text to a row of scalars. `JSON.parse` rounds numbers, so wherever that
// could show, this gives up and the exact reader takes over.
import { type Unboxer, unboxer } from '../../values/boxing.ts';
import type { RecordType, Row, TqlType } from '../../values/types.ts';
import type { Zone } from '../../values/zone.ts';

const FRACTIONAL = ['Float', 'Double'];
const WHOLE = ['Byte', 'Short', 'Integer', 'Long', 'DateTime'];
const FLAT = [...FRACTIONAL, ...WHOLE, 'String', 'Boolean', 'Decimal', 'Bytes'];
/** Only such a number can be rounded to a whole one that it is not. */
const LONG_FRACTION = /\.(?:\d*(?:0{5}|9{5})|(?<=\d{11}\.))|-(?<=\d[eE]-)/;

type Members = Readonly<Record<string, unknown>>;

interface FlatField {
  readonly name: string;
  readonly folded: string;
  readonly kind: TqlType['kind'];
  readonly isWhole: boolean;
  readonly unbox: Unboxer;
}

export function isFlat({ fields }: RecordType): boolean {
  return fields.every(({ name, type }) => FLAT.includes(type.kind) && !(name in Object.prototype));
}

function memberInAnyCase(members: Members, folded: string): unknown {
  for (const name in members) if (name.toLowerCase() === folded) return members[name];
  return undefined;
}

/** Undefined where the exact reader must decide. */
function fieldValue(value: unknown, { kind, isWhole, unbox }: FlatField): unknown {
  if (typeof value === 'string') return kind === 'String' ? value : unbox(value);
  if (typeof value === 'boolean') return unbox(value);
  if (typeof value !== 'number') return value === null || value === undefined ? null : undefined;
  if (Object.is(value, -0) || !Number.isFinite(value)) return undefined;
  if (kind === 'Double') return value;
  if (kind === 'Float') return Math.fround(value);
  return isWhole && Number.isSafeInteger(value) ? unbox(value) : undefined;
}

/** The reader returns undefined for what it cannot be sure of, and for what is wrong. */
export function flatRowReader(
  type: RecordType,
  zone: Zone,
): (parsed: unknown, text: string) => Row | undefined {
  const fields: FlatField[] = type.fields.map((field) => ({
    name: field.name,
    folded: field.name.toLowerCase(),
    kind: field.type.kind,
    isWhole: WHOLE.includes(field.type.kind),
    unbox: unboxer(field.type, zone),
  }));
  const hasWhole = fields.some(({ isWhole }) => isWhole);
  return (parsed, text) => {
    if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) return undefined;
    if (hasWhole && LONG_FRACTION.test(text)) return undefined;
    const row: Row = [];
    let isMatched = false;
    try {
      for (const field of fields) {
        let member = (parsed as Members)[field.name];
        if (member === undefined) member = memberInAnyCase(parsed as Members, field.folded);
        const value = fieldValue(member, field);
        if (value === undefined) return undefined;
        isMatched ||= member !== undefined;
        row.push(value);
      }
    } catch {
      return undefined;
    }
    return isMatched ? row : undefined;
  };
}
