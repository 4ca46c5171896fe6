import { type ListedTable, listForeignKeys, parentsFirst, selectTables } from '../catalog.ts';
import type { Connection } from '../connection.ts';
import { hasWildcard, parseTablePatterns, splitOutside, unquote } from '../table-patterns.ts';

/** In the order listed or, where a wildcard leaves that open, each after those that it refers to. */
export async function tablesToRead(
  connection: Connection,
  { Tables = '', ExcludedTables }: { readonly Tables?: string; readonly ExcludedTables?: string },
): Promise<ListedTable[]> {
  const tables = await selectTables(connection, Tables, ExcludedTables);
  if (!parseTablePatterns(Tables).some(hasWildcard)) return tables;
  return parentsFirst(tables, await listForeignKeys(connection));
}

/** The TableName of a query's rows: the first name in `Tables`, which selects nothing then. */
export function queryName(tables = ''): string {
  const [first = 'QUERY'] = splitOutside(tables, ';,').filter(Boolean);
  const parts = splitOutside(first, '.');
  return parts.map((part) => unquote(part).text.replace(/\\+_/g, '_')).join('.');
}
