/**
 * TQL's static types. At run time a value is null or:
 *
 * | Type | Held as |
 * |---|---|
 * | Byte, Short, Integer, Float, Double | number |
 * | Long | number while it is a safe integer, else bigint |
 * | DateTime | epoch milliseconds |
 * | Period | [months, days, milliseconds] |
 * | Record | an array of its fields' values |
 * | Change | [operation, row, the row before an update or null] |
 * | Object | a `Dynamic`, which carries its own type |
 */
export type TqlType = { readonly kind: ScalarKind } | ListType | RecordType | ChangeType;

export type NumericKind = 'Byte' | 'Short' | 'Integer' | 'Long' | 'Float' | 'Double' | 'Decimal';

export type ScalarKind =
  | NumericKind
  | 'Boolean'
  | 'String'
  | 'DateTime'
  | 'Period'
  | 'Bytes'
  | 'JsonNode'
  | 'Map'
  | 'Object'
  | 'Null'
  | 'WAEvent'
  | 'JsonNodeEvent';

export interface ListType {
  readonly kind: 'List';
  readonly element: TqlType;
}

export interface Field {
  readonly name: string;
  readonly type: TqlType;
  readonly key?: boolean;
}

export interface RecordType {
  readonly kind: 'Record';
  readonly name: string;
  readonly fields: readonly Field[];
}

/** The events of a changelog stream. */
export interface ChangeType {
  readonly kind: 'Change';
  readonly row: RecordType;
}

export type Row = unknown[];
export type Change = [operation: 'insert' | 'update' | 'delete', row: Row, previous: Row | null];
export type Period = [months: number, days: number, millis: number];

export function scalar(kind: ScalarKind): TqlType {
  return { kind };
}

export function listOf(element: TqlType): ListType {
  return { kind: 'List', element };
}

const NUMERIC_WIDTH: readonly string[] = [
  'Byte',
  'Short',
  'Integer',
  'Long',
  'Decimal',
  'Float',
  'Double',
];

export function isNumeric(type: TqlType): boolean {
  return NUMERIC_WIDTH.includes(type.kind);
}

export function isWhole(type: TqlType): boolean {
  return isNumeric(type) && NUMERIC_WIDTH.indexOf(type.kind) <= NUMERIC_WIDTH.indexOf('Long');
}

/** The wider of two numeric types. */
export function widerNumber(left: TqlType, right: TqlType): TqlType {
  return NUMERIC_WIDTH.indexOf(left.kind) >= NUMERIC_WIDTH.indexOf(right.kind) ? left : right;
}

/** Whether values of the two types are held alike. Names of records and fields do not count. */
export function sameType(left: TqlType, right: TqlType): boolean {
  if (left.kind === 'List' && right.kind === 'List') return sameType(left.element, right.element);
  if (left.kind === 'Change' && right.kind === 'Change') return sameType(left.row, right.row);
  if (left.kind === 'Record' && right.kind === 'Record') {
    return (
      left.fields.length === right.fields.length &&
      left.fields.every((field, index) => sameType(field.type, (right.fields[index] as Field).type))
    );
  }
  return left.kind === right.kind;
}

export function typeName(type: TqlType): string {
  switch (type.kind) {
    case 'List':
      return `List<${typeName(type.element)}>`;
    case 'Record':
      return type.name;
    case 'Change':
      return `${type.row.name} CHANGELOG`;
    case 'Decimal':
      return 'BigDecimal';
    case 'Bytes':
      return 'byte[]';
    default:
      return type.kind;
  }
}

/** The position of a field, whatever the letter case, or -1. An exact spelling wins. */
export function fieldIndex(type: RecordType, name: string): number {
  const exact = type.fields.findIndex((field) => field.name === name);
  if (exact >= 0) return exact;
  const folded = name.toLowerCase();
  return type.fields.findIndex((field) => field.name.toLowerCase() === folded);
}
