// For a ConnectionURL that is not known until it is read from a vault: this holds both drivers.
import type { AdapterContext, Writer } from '../connector.ts';
import { connect } from './connect.ts';
import type { WriterProperties } from './writer/properties.ts';
import { DatabaseWriter } from './writer/writer.ts';

export function databaseWriter(context: AdapterContext<WriterProperties>): Writer {
  return new DatabaseWriter(context, connect);
}
