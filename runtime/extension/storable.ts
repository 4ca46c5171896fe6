import { raise } from '../values/errors.ts';
import { checkDepth } from './plain.ts';

/** A copy that is the same as what a restart would read back. Raises for what cannot be stored. */
export function storableCopy(value: unknown, depth = 0): unknown {
  if (value === null || !['object', 'function', 'symbol'].includes(typeof value)) return value;
  checkDepth(depth);
  const copy = (part: unknown): unknown => storableCopy(part, depth + 1);
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return Array.from(value as unknown[], copy);
  if (prototype === Object.prototype)
    return Object.fromEntries(
      Object.entries(value as object).map(([name, part]) => [name, copy(part)]),
    );
  if (prototype === Map.prototype)
    return new Map(
      Array.from(value as Map<unknown, unknown>, ([key, part]) => [copy(key), copy(part)]),
    );
  if (prototype === Set.prototype) return new Set(Array.from(value as Set<unknown>, copy));
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Buffer.from(value);
  return raise(
    'InvalidDataException',
    `State cannot hold a ${prototype?.constructor?.name ?? 'bare object'}: use plain objects, arrays, Maps, Sets, Dates, bytes and primitives`,
  );
}
