import type { AwsAccess, ConnectorContext, Reader, Writer } from '../connector.ts';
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

export function createS3Writer(
  context: ConnectorContext<S3Properties & { objectName: string; uploadPolicy: string }>,
): Writer {
  const { folderName, objectName, uploadPolicy } = context.properties;
  return rollingWriter(
    openBucket(context),
    folderPrefix(folderName) + objectName,
    parseRollover(uploadPolicy),
    context.formatter,
    context.type,
  );
}
