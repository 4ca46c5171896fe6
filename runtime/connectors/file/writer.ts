import { posix, sep } from 'node:path';
import type { ConnectorContext, Writer } from '../connector.ts';
import { rollingWriter } from './rolling-writer.ts';
import { parseRollover } from './rollover.ts';

interface FileWriterProperties {
  readonly directory: string;
  readonly filename: string;
  readonly rolloverPolicy: string;
}

export function createFileWriter({
  environment,
  properties,
  formatter,
  type,
}: ConnectorContext<FileWriterProperties>): Writer {
  // Only the part of the path that events do not fill in is a fixed folder.
  const directory = properties.directory.split(sep).join('/');
  const variable = directory.search(/[^/]*%(\w+|@\w+\([^)%]*\))%/);
  const [fixed, rest] =
    variable < 0 ? [directory, ''] : [directory.slice(0, variable), directory.slice(variable)];
  return rollingWriter(
    environment.directory(fixed),
    posix.join(rest, properties.filename),
    parseRollover(properties.rolloverPolicy),
    formatter,
    type,
  );
}
