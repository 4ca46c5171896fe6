import { basename, dirname, posix } from 'node:path';
import { lineMessages } from '../../formats/line-messages.ts';
import type { ObjectStore } from '../../lane/ports.ts';
import { HaltError } from '../../values/errors.ts';
import type { ConnectorContext, Reader } from '../connector.ts';
import { ObjectReader } from './object-reader.ts';
import { wildcardMatcher } from './wildcard.ts';

interface FileReaderProperties {
  readonly directory: string;
  readonly wildcard: string;
  readonly positionByEOF: boolean;
  readonly includeSubDirectories: boolean;
  /** Set by the compiler for a deployed cache. */
  readonly shipped?: boolean;
}

export async function createFileReader({
  environment,
  properties,
  parser,
  component,
}: ConnectorContext<FileReaderProperties>): Promise<Reader> {
  const { directory, wildcard, shipped, includeSubDirectories: recursive } = properties;
  const inBucket = environment.deployed && !shipped;
  const store = shipped
    ? environment.shippedDirectory(directory)
    : environment.directory(inBucket ? '' : directory);
  const matchesName = wildcardMatcher(wildcard);
  const matches = (key: string) => matchesName(posix.basename(key));
  if (
    !environment.follow &&
    !(await store.list('', { recursive })).some(({ key }) => matches(key))
  ) {
    throw new HaltError(
      `${component.name} (${component.file}:${component.line}): no file in ${store.location} matches ${wildcard}`,
    );
  }
  return new ObjectReader({
    store,
    recursive,
    matches,
    parser,
    environment,
    prefix: inBucket ? directory : '',
    discovery: inBucket ? 'notified' : 'files',
    // The application's bucket starts empty, so everything in it is new.
    skipsExisting: properties.positionByEOF && environment.follow && !environment.deployed,
  });
}

/** `--input`: one local file in place of whatever a reader reads. */
export async function createInputReader({
  environment,
  properties: { path, unit },
  parser,
}: ConnectorContext<{ path: string; unit: 'file' | 'message' }>): Promise<Reader> {
  const store: ObjectStore = environment.directory(dirname(path));
  const name = basename(path);
  if (!(await store.stat(name))) throw new HaltError(`There is no file ${path}`);
  return new ObjectReader({
    store,
    environment,
    prefix: name,
    recursive: false,
    discovery: 'files',
    skipsExisting: false,
    matches: (key) => key === name,
    parser: unit === 'file' ? parser : lineMessages(parser),
  });
}
