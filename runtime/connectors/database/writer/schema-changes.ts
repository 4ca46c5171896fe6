// Creates and alters target tables. Each step looks first, so that doing it twice does no harm.
import type { Column, Image, Layout } from '../../../values/dynamic.ts';
import { HaltError } from '../../../values/errors.ts';
import { UTC } from '../../../values/zone.ts';
import type { TableColumn } from '../catalog.ts';
import { columnType } from '../column-types.ts';
import { Parameters, quoteName, quoteTable } from '../sql.ts';
import { indexOfName, type NamePart } from '../table-patterns.ts';
import { targetType } from '../type-mapping.ts';
import { valueWriter } from '../write-values.ts';
import { columnChanges } from './column-changes.ts';
import type { SchemaItem } from './items.ts';
import type { Route } from './mappings.ts';
import { pairColumns } from './pairing.ts';
import { storedName, type Target, type Targets } from './targets.ts';

/** Compares text by its characters, so that keys which differ in the source differ here too. */
const MYSQL_TABLE_OPTIONS = ' DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin';

export function namesOf(layout: Layout): string[] {
  return layout.columns.map(({ name }) => name);
}

/** A source table's name keeps its case, unless it is in the capitals of Oracle and its like. */
function copiedName(name: string, { dialect }: Layout): NamePart {
  return { pieces: [name], quoted: dialect === 'postgresql' || name !== name.toUpperCase() };
}

/** Without a layout, the name is a TQL field's, whose case means nothing. */
function columnName(name: string, layout: Layout | undefined, { connection }: Targets): string {
  const part = layout ? copiedName(name, layout) : { pieces: [name], quoted: false };
  return quoteName(storedName(part, connection), connection.dialect);
}

/** The layout's columns under their names in ColumnMap, and then those that only ColumnMap has. */
function newColumns({ mapping }: Route, layout: Layout): Column[] {
  const pairs = mapping.columnMap ?? [];
  const names = namesOf(layout);
  const sourceOf = pairs.map(({ source }) =>
    source.kind === 'column' ? indexOfName(names, source.name) : -1,
  );
  const own = layout.columns.map((column, index) => ({
    ...column,
    name: pairs[sourceOf.indexOf(index)]?.target ?? column.name,
  }));
  const extra = pairs
    .map(
      ({ target }, at): Column => ({
        ...layout.columns[sourceOf[at] as number],
        name: target,
        key: false,
      }),
    )
    .filter(
      ({ name }) =>
        indexOfName(
          own.map((each) => each.name),
          name,
        ) < 0,
    );
  const all = [...own, ...extra];
  if (mapping.keyColumns.length === 0) return all;
  const isKey = (name = '') => indexOfName(mapping.keyColumns, name) >= 0;
  return all.map((column, index) => ({
    ...column,
    key: isKey(column.name) || isKey(names[index]),
  }));
}

export async function createTable(
  targets: Targets,
  route: Route,
  layout: Layout,
  sample: Image,
  isFromTable: boolean,
): Promise<void> {
  const { connection } = targets;
  const { dialect } = connection;
  const { target } = route;
  const isCopied = route.mapping.target.name.pieces.length > 1;
  const name = await targets.newName(
    isCopied ? { ...target, name: copiedName(target.name.pieces.join(''), layout) } : target,
  );
  const nameOf = (column: Column) =>
    columnName(column.name, isFromTable ? layout : undefined, targets);
  if (!name)
    throw new HaltError(`Name the database of ${route.target.text} in Tables, or in ConnectionURL`);
  const columns = newColumns(route, layout);
  const parts = columns.map((column, index) => {
    const type = targetType(column, layout.dialect, dialect, sample[index]);
    return `${nameOf(column)} ${type} ${column.nullable === false ? 'NOT NULL' : ''}`;
  });
  const key = columns.filter((column) => column.key).map(nameOf);
  const allowsNulls = columns.some((column) => column.key && column.nullable);
  if (key.length > 0) parts.push(`${allowsNulls ? 'UNIQUE' : 'PRIMARY KEY'} (${key.join(', ')})`);
  await targets.requireSchema(name.schema);
  await connection.query(
    `CREATE TABLE IF NOT EXISTS ${quoteTable(name, dialect)} (${parts.join(', ')})${dialect === 'mysql' ? MYSQL_TABLE_OPTIONS : ''}`,
  );
}

export async function dropTable({ connection }: Targets, target: Target): Promise<void> {
  await connection.query(`DROP TABLE IF EXISTS ${quoteTable(target, connection.dialect)}`);
}

export async function alterTable(
  targets: Targets,
  route: Route,
  target: Target,
  item: SchemaItem,
  layout: Layout,
): Promise<void> {
  const { connection } = targets;
  const { dialect } = connection;
  const table = quoteTable(target, dialect);
  const alter = (change: string) => connection.query(`ALTER TABLE ${table} ${change}`);
  const typeOf = (column: Column) =>
    targetType(column, layout.dialect, dialect, item.sample[layout.columns.indexOf(column)]);
  const existing = target.columns.map(({ name }) => name);
  const before = item.previous ? namesOf(item.previous) : existing;
  const changes = columnChanges(item, layout, before);
  const paired = pairedColumns(route, target, item, layout, before);

  // Other source tables may still fill a shared target's columns.
  for (const name of route.isShared ? [] : changes.dropped) {
    const column = paired(name);
    if (column) await alter(`DROP COLUMN ${quoteName(column.name, dialect)}`);
  }
  for (const column of changes.altered) {
    const from = changes.renamed.find((each) => each.column === column)?.from ?? column.name;
    const present = paired(from);
    if (!present) continue;
    for (const change of retyping(present, typeOf(column), column, targets)) await alter(change);
  }
  for (const { from, column } of changes.renamed) {
    const present = paired(from);
    if (
      present?.name.toLowerCase() === from.toLowerCase() &&
      indexOfName(existing, column.name) < 0
    )
      await alter(
        `RENAME COLUMN ${quoteName(present.name, dialect)} TO ${columnName(column.name, layout, targets)}`,
      );
  }
  for (const { column, initial } of changes.added) {
    if (paired(column.name)) continue;
    const name = columnName(column.name, layout, targets);
    await alter(`ADD COLUMN ${name} ${typeOf(column)}`);
    if (initial === undefined) continue;
    const parameters = new Parameters(dialect);
    const cell = valueWriter(columnType(typeOf(column), dialect), dialect, UTC)(initial);
    await connection.query(
      `UPDATE ${table} SET ${name} = ${parameters.bind(cell)}`,
      parameters.values,
    );
  }
}

/** Finds the target's column for a source column, old or new. */
function pairedColumns(
  { mapping }: Route,
  target: Target,
  { previous, basis }: SchemaItem,
  layout: Layout,
  before: readonly string[],
): (name: string) => TableColumn | undefined {
  const existing = target.columns.map(({ name }) => name);
  const names = previous ? before : namesOf(layout);
  const { sources } = pairColumns(mapping, names, target, basis ? namesOf(basis) : names);
  return (name) => {
    const index = indexOfName(names, name);
    const place = sources.findIndex(
      (source) => source?.kind === 'column' && source.index === index,
    );
    return target.columns[place >= 0 ? place : indexOfName(existing, name)];
  };
}

function retyping(
  present: TableColumn,
  type: string,
  column: Column,
  { connection }: Targets,
): string[] {
  const name = quoteName(present.name, connection.dialect);
  const nullable = present.nullable || (column.nullable === true && !column.key);
  if (connection.dialect === 'mysql')
    return [`MODIFY COLUMN ${name} ${type} ${nullable ? 'NULL' : 'NOT NULL'}`];
  // Within a family, assignment refuses a value that is too long, where a cast would cut it.
  const isAkin = columnType(type, 'postgresql').family === present.type.family;
  return [
    `ALTER COLUMN ${name} TYPE ${type}${isAkin ? '' : ` USING ${name}::${type}`}`,
    ...(nullable && !present.nullable ? [`ALTER COLUMN ${name} DROP NOT NULL`] : []),
  ];
}
