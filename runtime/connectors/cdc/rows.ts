import { isDeepStrictEqual } from 'node:util';
import type { Dynamic, Image } from '../../values/dynamic.ts';
import type { LogTable, RowEntry } from './log.ts';

/** Whether two values of one column are the same to the last digit. */
export function sameValue(left: Dynamic | undefined, right: Dynamic | undefined): boolean {
  return left === right || (typeof left === 'object' && isDeepStrictEqual(left, right));
}

export function insertion(table: LogTable, data: Image, bytes: number): RowEntry {
  return { kind: 'row', table, operation: 'INSERT', data, before: null, keyChanged: false, bytes };
}

export function deletion(table: LogTable, data: Image, bytes: number): RowEntry {
  return { kind: 'row', table, operation: 'DELETE', data, before: null, keyChanged: false, bytes };
}

/** A column that the new row lacks has not changed, so `data` is filled in from `before`. */
export function update(table: LogTable, data: Image, before: Image, bytes: number): RowEntry {
  for (let index = 0; index < data.length; index++) {
    if (data[index] === undefined) {
      data[index] = before[index];
    }
  }
  const keyChanged = table.keyIndexes.some(
    (index) => before[index] !== undefined && !sameValue(data[index], before[index]),
  );
  return { kind: 'row', table, operation: 'UPDATE', data, before, keyChanged, bytes };
}
