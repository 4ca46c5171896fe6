// Converts values of a known type on their way into and out of users' code.
import { boxer, unboxer } from '../values/boxing.ts';
import type { Dynamic, DynamicMap } from '../values/dynamic.ts';
import { EventError, raise } from '../values/errors.ts';
import type { Long } from '../values/long.ts';
import { isWhole, type RecordType, type Row, type TqlType, typeName } from '../values/types.ts';
import type { Zone } from '../values/zone.ts';
import { entriesOf, fromPlain, fromPlainJsonEvent, fromPlainWAEvent, toPlain } from './plain.ts';

/** TQL's Map, with what a TypeScript annotation adds to it. */
export interface AnnotatedMap {
  readonly kind: 'Map';
  readonly values?: TqlType;
  /** Whether the code takes a `Map`, and not a plain object. */
  readonly isNative?: boolean;
}

export type Converter = (value: unknown) => unknown;

function unlessNull(convert: (value: never) => unknown): Converter {
  return (value) => (value === null || value === undefined ? null : convert(value as never));
}

export function toUser(type: TqlType, zone: Zone): Converter {
  switch (type.kind) {
    case 'Long':
      return unlessNull((value: Long) => BigInt(value));
    case 'DateTime':
      return unlessNull((value: number) => new Date(value));
    case 'List': {
      const element = toUser(type.element, zone);
      return unlessNull((list: unknown[]) => Array.from(list, element));
    }
    case 'Record': {
      const fields = type.fields.map(({ name, type }) => ({ name, convert: toUser(type, zone) }));
      return unlessNull((row: Row) =>
        Object.fromEntries(fields.map(({ name, convert }, index) => [name, convert(row[index])])),
      );
    }
    case 'Map': {
      const { values = { kind: 'Object' }, isNative } = type as AnnotatedMap;
      const [unbox, convert] = [unboxer(values, zone), toUser(values, zone)];
      return unlessNull((map: DynamicMap) => {
        const entries = Array.from(map, ([name, value]) => [name, convert(unbox(value))] as const);
        return isNative ? new Map(entries) : Object.fromEntries(entries);
      });
    }
    default:
      return unlessNull((value: Dynamic) => toPlain(value));
  }
}

/** Annotations are not enforced when code runs, so this checks every value. */
export function fromUser(type: TqlType, zone: Zone): Converter {
  switch (type.kind) {
    case 'List': {
      const element = fromUser(type.element, zone);
      return unlessNull((list: unknown) =>
        Array.isArray(list)
          ? Array.from(list, element)
          : raise('ClassCastException', `Expected an array, not a ${typeof list}`),
      );
    }
    case 'Record':
      return unlessNull(rowFromUser(type, zone));
    case 'Map': {
      const { values = { kind: 'Object' } } = type as AnnotatedMap;
      const [convert, box] = [fromUser(values, zone), boxer(values)];
      return unlessNull(
        (map: unknown) =>
          new Map(entriesOf(map).map(([name, value]) => [name, box(convert(value))])),
      );
    }
    case 'WAEvent':
      return unlessNull(fromPlainWAEvent);
    case 'JsonNodeEvent':
      return unlessNull(fromPlainJsonEvent);
    default: {
      const unbox = unboxer(type, zone);
      const mustBeWhole = isWhole(type);
      return unlessNull((value: unknown) => {
        if (typeof value === 'number' && type.kind === 'Double') return value;
        if (typeof value === 'number' && mustBeWhole && !Number.isInteger(value))
          raise('ArithmeticException', `${value} is not whole, as every ${typeName(type)} must be`);
        return unbox(fromPlain(value));
      });
    }
  }
}

function rowFromUser(type: RecordType, zone: Zone): (value: Record<string, unknown>) => Row {
  const fields = type.fields.map(({ name, type }) => ({
    name,
    convert: fromUser(type, zone),
    // Left out, a field such as `constructor` would be read from the prototype.
    isInherited: name in Object.prototype,
  }));
  return (value) => {
    if (typeof value !== 'object' || Array.isArray(value) || value instanceof Promise)
      raise('ClassCastException', `Expected an object with the fields of ${type.name}`);
    return fields.map(({ name, convert, isInherited }) => {
      try {
        return isInherited && !Object.hasOwn(value, name) ? null : convert(value[name]);
      } catch (error) {
        if (!(error instanceof EventError)) throw error;
        throw new EventError(error.type, `Field ${name}: ${error.message}`);
      }
    });
  };
}
