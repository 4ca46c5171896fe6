import { runTql, type TqlRun } from '../support/tql.ts';

export const ITEMS = `
  CREATE STREAM Raw OF Global.WAEvent;
  CREATE TYPE Item (id Long KEY, kind String, qty Integer);
  CREATE STREAM Items OF Item CHANGELOG FROM Raw;`;

/** A feed's line for a change event of the stream Raw. */
export function raw(operation: string, data: object, before?: object) {
  const metadata = { TableName: 'shop.items', OperationName: operation };
  return { at: '2026-03-01T08:00:00Z', stream: 'Raw', event: { data, before, metadata } };
}

/** Each change as `op value,value`. */
export function brief(changes: { op: string; row: object }[]) {
  return changes.map(({ op, row }) => `${op} ${Object.values(row).map(String)}`);
}

export function fold(changes: { op: string; row: { id: number } }[]) {
  const rows = new Map<number, { id: number }>();
  for (const { op, row } of changes) {
    if (op === 'delete') rows.delete(row.id);
    else rows.set(row.id, row);
  }
  return [...rows.values()].sort((left, right) => left.id - right.id);
}

/** A source that reads messages from `changes.jsonl` into the stream Raw. */
export function fileSource(parser: string, outputs = 'OUTPUT TO Raw') {
  return `CREATE SOURCE Log USING FileReader (directory: '.', wildcard: 'changes.jsonl', positionByEOF: false)
    PARSE USING ${parser} ${outputs};`;
}

export function runOnMessages(tql: string, messages: readonly unknown[], options: TqlRun = {}) {
  const lines = messages.map((each) => (typeof each === 'string' ? each : JSON.stringify(each)));
  const files = { 'changes.jsonl': `${lines.join('\n')}\n`, ...options.files };
  return runTql(tql, { ...options, files });
}

export function debezium(op: string, after: object | null, before: object | null = null) {
  return { before, after, source: { db: 'shop', table: 'items' }, op };
}
