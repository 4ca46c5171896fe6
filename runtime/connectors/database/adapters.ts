// For a ConnectionURL that is not known until it is read from a vault: this holds both drivers.
import type { AdapterContext } from '../connector.ts';
import { connect } from './connect.ts';
import { DatabaseReader } from './reader/database-reader.ts';
import { IncrementalBatchReader } from './reader/incremental-reader.ts';
import { DatabaseLookup } from './reader/lookup.ts';
import { DatabaseWriter } from './writer/writer.ts';

export function databaseReader(context: AdapterContext<never>): DatabaseReader {
  return new DatabaseReader(context, connect);
}

export function incrementalBatchReader(context: AdapterContext<never>): IncrementalBatchReader {
  return new IncrementalBatchReader(context, connect);
}

export function databaseLookup(context: AdapterContext<never>): DatabaseLookup {
  return new DatabaseLookup(context, connect);
}

export function databaseWriter(context: AdapterContext<never>): DatabaseWriter {
  return new DatabaseWriter(context, connect);
}
