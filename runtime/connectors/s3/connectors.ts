import type { AwsAccess, ConnectorContext, Reader, Writer } from '../connector.ts';
import { describeFiles } from '../file/earlier-output.ts';
import { ObjectReader } from '../file/object-reader.ts';
import { rollingWriter } from '../file/rolling-writer.ts';
import { parseRollover } from '../file/rollover.ts';
import { Bucket, s3Client } from './bucket.ts';
import { folderPrefix } from './paths.ts';

interface S3Properties extends AwsAccess {
  readonly bucketName: string;
  readonly folderName?: string;
}

function openBucket({
  environment,
  component,
  properties,
}: ConnectorContext<S3Properties>): Bucket {
  return new Bucket(
    s3Client(environment.awsClient, properties),
    environment.binding(component.name) ?? properties.bucketName,
  );
}

export function createS3Reader(
  context: ConnectorContext<S3Properties & { objectNamePrefix?: string }>,
): Reader {
  const { environment, parser, properties } = context;
  return new ObjectReader({
    store: openBucket(context),
    prefix: folderPrefix(properties.folderName) + (properties.objectNamePrefix ?? ''),
    recursive: true,
    matches: () => true,
    parser,
    environment,
    discovery: 'polled',
    skipsExisting: false,
  });
}

interface S3WriterProperties extends S3Properties {
  readonly objectName: string;
  readonly uploadPolicy: string;
  readonly compressionType?: string;
}

export function createS3Writer(context: ConnectorContext<S3WriterProperties>): Promise<Writer> {
  const { environment, component, properties } = context;
  const store = openBucket(context);
  return rollingWriter(context, {
    store,
    pathTemplate: folderPrefix(properties.folderName) + properties.objectName,
    rollover: parseRollover(properties.uploadPolicy),
    compresses: properties.compressionType === 'gzip',
    preparesAtOnce: false,
    // Others may rely on a bucket, so nothing is deleted there.
    async onEarlierFiles(keys) {
      const message = `An earlier run has left ${describeFiles(store, keys)}. This run overwrites those whose numbers it reaches, and the rest stay`;
      environment.log('warn', message, component);
    },
  });
}
