// What the operators of a changelog send each other.
import { Decimal } from '../../values/decimal.ts';
import type { Dynamic } from '../../values/dynamic.ts';
import { dynamicJson } from '../../values/json-writer.ts';
import type { Key } from '../../values/key.ts';
import type { Change, Row } from '../../values/types.ts';

/** The row called `id` is now `value` among the rows of a group or join key, or has left them. */
export type Placement = [key: Key, id: Key, value: Row | null];

/** Whether two values of one type would be printed alike. */
export function sameValue(left: unknown, right: unknown): boolean {
  if (left === right) return true;
  if (typeof left !== 'object' || typeof right !== 'object' || left === null || right === null)
    return Object.is(left, right);
  if (Array.isArray(left) && Array.isArray(right)) {
    if (left.length !== right.length) return false;
    for (let index = 0; index < left.length; index++)
      if (!sameValue(left[index], right[index])) return false;
    return true;
  }
  if (left instanceof Decimal && right instanceof Decimal && left.scale === right.scale)
    return left.unscaled === right.unscaled;
  if (left instanceof Date && right instanceof Date) return left.getTime() === right.getTime();
  return dynamicJson(left as Dynamic) === dynamicJson(right as Dynamic);
}

/** The change that turns one row of a key into another, if they differ. Undefined is no row. */
export function changeBetween(before: Row | undefined, after: Row | undefined): Change | undefined {
  if (!before) return after && ['insert', after, null];
  if (!after) return ['delete', before, null];
  return sameValue(before, after) ? undefined : ['update', after, before];
}

export function rowBefore([operation, row, previous]: Change): Row | undefined {
  return operation === 'delete' ? row : (previous ?? undefined);
}

export function rowAfter([operation, row]: Change): Row | undefined {
  return operation === 'delete' ? undefined : row;
}
