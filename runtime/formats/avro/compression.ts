// The codecs that Avro files and Kafka batches share. Each library is loaded when first needed.
import zlib from 'node:zlib';
import { asBuffer } from '../../values/number-text.ts';

/** No block or batch may grow past this, so a corrupt one cannot use up the memory. */
export const DECOMPRESSED_BYTES_MAX = 256 * 1024 * 1024;

/** Node has these from 22.15 on. */
const nativeZstd = zlib as {
  zstdCompressSync?(bytes: Uint8Array): Buffer;
  zstdDecompressSync?(bytes: Uint8Array, options: { maxOutputLength: number }): Buffer;
};

export const compressZstd = nativeZstd.zstdCompressSync;

export async function decompressZstd(bytes: Uint8Array): Promise<Buffer> {
  return (
    nativeZstd.zstdDecompressSync?.(bytes, { maxOutputLength: DECOMPRESSED_BYTES_MAX }) ??
    asBuffer((await import('fzstd')).decompress(bytes))
  );
}

export async function compressSnappy(bytes: Buffer): Promise<Buffer> {
  return (await import('snappyjs')).default.compress(bytes);
}

export async function decompressSnappy(bytes: Buffer): Promise<Buffer> {
  return (await import('snappyjs')).default.uncompress(bytes, DECOMPRESSED_BYTES_MAX);
}
