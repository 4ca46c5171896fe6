import { posix, sep } from 'node:path';
import type { ConnectorContext, Writer } from '../connector.ts';
import { describeFiles } from './earlier-output.ts';
import { rollingWriter } from './rolling-writer.ts';
import { parseRollover } from './rollover.ts';

interface FileWriterProperties {
  readonly directory: string;
  readonly filename: string;
  readonly rolloverPolicy: string;
  readonly compressionType?: string;
}

export function createFileWriter(context: ConnectorContext<FileWriterProperties>): Promise<Writer> {
  const { environment, properties, component } = context;
  // Only the part of the path that events do not fill in is a fixed folder.
  const directory = properties.directory.split(sep).join('/');
  const variable = directory.search(/[^/]*%(\w+|@\w+\([^)%]*\))%/);
  const [fixed, rest] =
    variable < 0 ? [directory, ''] : [directory.slice(0, variable), directory.slice(variable)];
  const store = environment.directory(fixed);
  return rollingWriter(context, {
    store,
    pathTemplate: posix.join(rest, properties.filename),
    rollover: parseRollover(properties.rolloverPolicy),
    compresses: properties.compressionType === 'gzip',
    preparesAtOnce: true,
    async onEarlierFiles(keys) {
      for (const key of keys) await store.delete(key);
      const message = `Removed the output of an earlier run: ${describeFiles(store, keys)}`;
      environment.log('warn', message, component);
    },
  });
}
