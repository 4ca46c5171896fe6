import { createHash } from 'node:crypto';
import type { RowStore, StoredRow } from '../../connectors/store/row-store.ts';
import type { StoreSpec } from '../../program.ts';
import { type DynamoAccess, writeAll } from './dynamodb.ts';

const KEY_BYTES_MAX = 1000;

/** A key that DynamoDB takes: never empty, and never too long. */
function partitionKey(key: string): string {
  return Buffer.byteLength(key) <= KEY_BYTES_MAX
    ? `=${key}`
    : `#${createHash('sha256').update(key).digest('hex')}`;
}

/** A table for each store. An item is an entry: `pk` its key, `sk` its id, and `row` its fields as JSON. */
export class DynamoRowStore implements RowStore {
  constructor(
    private readonly access: DynamoAccess,
    private readonly tables: Readonly<Record<string, string>>,
    private readonly stores: readonly StoreSpec[],
  ) {}

  put(store: string, rows: readonly StoredRow[]): Promise<void> {
    const ttl = this.stores.find(({ name }) => name === store)?.ttlMillis;
    const requests = rows.map(({ id, key, time, json }) => {
      const expiry: Record<string, { N: string }> = ttl
        ? { expiresAt: { N: String(Math.ceil((time + ttl) / 1000)) } }
        : {};
      return {
        PutRequest: {
          Item: {
            pk: { S: partitionKey(key) },
            sk: { S: id },
            time: { N: String(time) },
            row: { S: json },
            ...expiry,
          },
        },
      };
    });
    return writeAll(this.access, this.tables[store] as string, requests);
  }
}
