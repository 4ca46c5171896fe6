import type { Key } from '../values/key.ts';
import type { Row } from '../values/types.ts';
import type { Consumer, OperatorScope } from './scope.ts';

/**
 * Gives the fields that an INSERT left out the values of the key's latest entry. After a store's
 * fields, a row may hold its linked events and then the positions of the fields that were given.
 */
export function createStoreMerge(
  scope: OperatorScope,
  fieldCount: number,
  keyOf: (row: Row) => Key,
  emit: Consumer,
): Consumer<Row> {
  const latest = scope.table<Row>('latest');
  return (row) => {
    const key = keyOf(row);
    const given = row[fieldCount + 1] as number[] | null | undefined;
    const earlier = latest.get(key);
    const fields = row
      .slice(0, fieldCount)
      .map((value, index) =>
        !given || !earlier || given.includes(index) ? value : earlier[index],
      );
    latest.set(key, fields);
    emit([...fields, row[fieldCount] ?? null]);
  };
}
