// For lists that are made for each event and nearly always hold one item. A first push would make room for 17.

/** Shared, so it must stay empty. */
export const NO_ITEMS: never[] = [];

export function appended<T>(list: T[], item: T): T[] {
  if (list === NO_ITEMS) return [item];
  list.push(item);
  return list;
}
