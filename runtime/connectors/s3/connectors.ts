import type { AwsAccess, ConnectorContext, Reader, Writer } from '../connector.ts';
import { ObjectReader } from '../file/object-reader.ts';
import { inputMatcher } from '../file/own-output.ts';
import { publishBeside } from '../file/publishing.ts';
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
  const store = openBucket(context);
  return new ObjectReader({
    store,
    prefix: folderPrefix(properties.folderName) + (properties.objectNamePrefix ?? ''),
    recursive: true,
    matches: inputMatcher(context, store),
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
  const { properties } = context;
  const store = openBucket(context);
  return rollingWriter(context, {
    store,
    pathTemplate: folderPrefix(properties.folderName) + properties.objectName,
    rollover: parseRollover(properties.uploadPolicy),
    compresses: properties.compressionType === 'gzip',
    publish: publishBeside(store, context),
  });
}
