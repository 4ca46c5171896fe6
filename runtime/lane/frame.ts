import { Decoder } from '../values/decoder.ts';
import { Encoder } from '../values/encoder.ts';
import { HaltError } from '../values/errors.ts';
import { FRAME_BYTES_MAX, type Ports } from './ports.ts';
import type { Moment, Stamp } from './stamp.ts';
import { pack, unpack } from './stored.ts';

/** A frame is closed at this size before compression, so only a huge event makes it too large. */
const PAYLOAD_BYTES_TARGET = 800 * 1024;
/** Blobs under this prefix must outlive the links' retention. */
export const FRAME_BLOB_PREFIX = 'frames/';

export interface StampedEvent extends Stamp {
  readonly port: string;
  readonly value: unknown;
}

export interface Frame {
  readonly producer: string;
  /** The consumer's lane: one Kinesis shard may carry several. */
  readonly lane: number;
  /** Counts from 1 for each pair of producer and consumer lanes. */
  readonly number: number;
  /** All the producer's events up to here are in this frame or an earlier one. */
  readonly mark: Moment;
  readonly startedAt: number | null;
  readonly drainAt: number | null;
  /** Set in a producer's last frame: the lanes that take over from it. */
  readonly successors: readonly string[] | null;
  /** The events, or the key of the blob that holds them. */
  readonly payload: Uint8Array | string;
}

type Run = [time: number, rank: number, origin: string, port: string];

/** Encodes the events for one consumer lane. What neighbours share is written once. */
export class PayloadWriter {
  private readonly closed: Uint8Array[] = [];
  private encoder = new Encoder();
  private run: Run | undefined;

  add(stamp: Moment, path: string, port: string, value: unknown): void {
    if (this.encoder.length >= PAYLOAD_BYTES_TARGET) {
      this.closed.push(this.encoder.bytes());
      this.encoder = new Encoder();
      this.run = undefined;
    }
    const { encoder, run } = this;
    if (
      !run ||
      run[0] !== stamp.time ||
      run[1] !== stamp.rank ||
      run[2] !== stamp.origin ||
      run[3] !== port
    ) {
      this.run = [stamp.time, stamp.rank, stamp.origin, port];
      encoder.write(this.run);
    }
    encoder.write(stamp.ordinal);
    encoder.write(path);
    encoder.write(value);
  }

  payloads(): Uint8Array[] {
    return [...this.closed, this.encoder.bytes()];
  }
}

export async function packFrame(frame: Frame, ports: Ports): Promise<Uint8Array> {
  const bytes = pack(frame);
  if (bytes.length <= FRAME_BYTES_MAX) return bytes;
  const key = `${FRAME_BLOB_PREFIX}${frame.producer}/${ports.uniqueName()}`;
  await ports.blobs.write(key, pack(frame.payload));
  return pack({ ...frame, payload: key });
}

export function unpackFrame(bytes: Uint8Array): Frame {
  return unpack(bytes, 'A frame');
}

export async function readEvents(
  { payload, producer }: Frame,
  ports: Ports,
): Promise<StampedEvent[]> {
  if (typeof payload !== 'string') return decodeEvents(payload);
  const blob = await ports.blobs.read(payload);
  if (!blob)
    throw new HaltError(`A frame from ${producer} refers to ${payload}, which has been deleted`);
  return decodeEvents(unpack(blob, `Blob ${payload}`));
}

function decodeEvents(payload: Uint8Array): StampedEvent[] {
  const decoder = new Decoder(payload);
  const events: StampedEvent[] = [];
  let run: Run = [0, 0, '', ''];
  while (!decoder.done) {
    const item = decoder.read<Run | number>();
    if (typeof item !== 'number') run = item;
    else
      events.push({
        time: run[0],
        rank: run[1],
        origin: run[2],
        ordinal: item,
        path: decoder.read(),
        port: run[3],
        value: decoder.read(),
      });
  }
  return events;
}
