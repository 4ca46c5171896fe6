import type { AdapterContext } from '../../connector.ts';
import { DatabaseReader } from '../reader/database-reader.ts';
import { IncrementalBatchReader } from '../reader/incremental-reader.ts';
import { DatabaseLookup } from '../reader/lookup.ts';
import { DatabaseWriter } from '../writer/writer.ts';
import { connectMysql } from './connection.ts';

export function databaseReader(context: AdapterContext<never>): DatabaseReader {
  return new DatabaseReader(context, connectMysql);
}

export function incrementalBatchReader(context: AdapterContext<never>): IncrementalBatchReader {
  return new IncrementalBatchReader(context, connectMysql);
}

export function databaseLookup(context: AdapterContext<never>): DatabaseLookup {
  return new DatabaseLookup(context, connectMysql);
}

export function databaseWriter(context: AdapterContext<never>): DatabaseWriter {
  return new DatabaseWriter(context, connectMysql);
}
