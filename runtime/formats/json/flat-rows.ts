// The fast way from JSON text to a row of scalars. `JSON.parse` rounds numbers, so wherever that
// could show, this gives up and the exact reader takes over.
import { memberOf, type Unboxer, unboxer } from '../../values/boxing.ts';
import { fromJson } from '../../values/convert.ts';
import { JsonNumber, type JsonValue } from '../../values/json.ts';
import type { RecordType, Row, TqlType } from '../../values/types.ts';
import type { Zone } from '../../values/zone.ts';
import { leafAt, type Shape, type Shaped } from './shape.ts';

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

function flatFields({ fields }: RecordType, zone: Zone): FlatField[] {
  return fields.map((field) => ({
    name: field.name,
    folded: field.name.toLowerCase(),
    kind: field.type.kind,
    isWhole: WHOLE.includes(field.type.kind),
    unbox: unboxer(field.type, zone),
  }));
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
  const fields = flatFields(type, zone);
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

const ABSENT = 0;

function exactValue(value: JsonValue, field: FlatField): unknown {
  if (!(value instanceof JsonNumber)) return fieldValue(value, field);
  const quick = field.kind === 'Double' ? fieldValue(Number(value.text), field) : undefined;
  return quick ?? field.unbox(fromJson(value));
}

/** As `flatRowReader`, for a line of a known shape. Members that the type lacks are never made. */
export function shapedRowReader(type: RecordType, zone: Zone): (shaped: Shaped) => Row | undefined {
  const fields = flatFields(type, zone);
  /** The group of each field, or null where the exact reader must decide. */
  const plans = new WeakMap<Shape, readonly number[] | null>();
  const planOf = (shape: Shape): readonly number[] | null => {
    const members = new Map(shape.members);
    const places = fields.map(({ name }) => memberOf(members, name) ?? ABSENT);
    const isUsable =
      places.every((place) => typeof place === 'number') && places.some((at) => at !== ABSENT);
    plans.set(shape, isUsable ? places : null);
    return isUsable ? places : null;
  };
  return ({ shape, match }) => {
    const known = plans.get(shape);
    const groups = known === undefined ? planOf(shape) : known;
    if (groups === null) return undefined;
    const row: Row = new Array(fields.length);
    try {
      for (let index = 0; index < fields.length; index++) {
        const group = groups[index] as number;
        const value =
          group === ABSENT ? null : exactValue(leafAt(match, group), fields[index] as FlatField);
        if (value === undefined) return undefined;
        row[index] = value;
      }
    } catch {
      return undefined;
    }
    return row;
  };
}
