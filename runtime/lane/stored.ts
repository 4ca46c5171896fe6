import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { decode } from '../values/decoder.ts';
import { encode } from '../values/encoder.ts';
import { HaltError } from '../values/errors.ts';

/** The first byte of every head, segment, outbox and frame. */
export const FORMAT_VERSION = 1;
const COMPRESSED_BYTES_MIN = 256;
const PLAIN = 0;
const DEFLATED = 1;

export function pack(value: unknown, compress = true): Buffer {
  const bytes = encode(value);
  if (!compress || bytes.length < COMPRESSED_BYTES_MIN)
    return Buffer.concat([Buffer.of(FORMAT_VERSION, PLAIN), bytes]);
  return Buffer.concat([
    Buffer.of(FORMAT_VERSION, DEFLATED),
    deflateRawSync(bytes, { level: constants.Z_BEST_SPEED }),
  ]);
}

export function unpack<T>(bytes: Uint8Array, what: string): T {
  if (bytes[0] !== FORMAT_VERSION) {
    throw new HaltError(
      `${what} has format ${bytes[0]}, and this tqlc reads format ${FORMAT_VERSION}. It is damaged, or a newer tqlc wrote it.`,
    );
  }
  const body = bytes.subarray(2);
  return decode<T>(bytes[1] === DEFLATED ? inflateRawSync(body) : body);
}

/** A version as a name that sorts by it. */
export function versionName(version: number): string {
  return String(version).padStart(14, '0');
}

export function versionOfName(name: string): number {
  return Number.parseInt(name, 10);
}
