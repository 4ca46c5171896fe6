// Finds the values in a message: behind Confluent's header, behind Striim's lengths, or bare.
import { EventError, raise } from '../../values/errors.ts';
import {
  type AvroDatum,
  decodeConfluent,
  decodeWhole,
  frameConfluent,
  isConfluentFramed,
  type SchemaSource,
} from './confluent.ts';
import type { Decoding } from './decode.ts';
import type { AvroSchema } from './schema.ts';

const WORD_BYTES = 4;

export type Framing = 'Confluent' | 'Striim' | 'None';

export interface MessageDecoding extends Decoding {
  /** Undefined for whichever the bytes fit. */
  readonly framing: Framing | undefined;
  readonly registry: SchemaSource | undefined;
}

/** Striim's length covers the schema's id, where there is one, and the value. */
export function frame(framing: Framing, id: number | undefined, value: Buffer): Buffer {
  if (framing === 'None') return value;
  if (framing === 'Confluent') return frameConfluent(id as number, value);
  const header = Buffer.alloc(id === undefined ? WORD_BYTES : 2 * WORD_BYTES);
  header.writeUInt32BE(header.length - WORD_BYTES + value.length);
  if (id !== undefined) header.writeUInt32BE(id, WORD_BYTES);
  return Buffer.concat([header, value]);
}

/** Undefined unless the lengths lead exactly to the end. `uncounted` bytes follow each length. */
function lengthPrefixed(bytes: Buffer, uncounted: number): Buffer[] | undefined {
  const records: Buffer[] = [];
  let offset = 0;
  while (offset + WORD_BYTES <= bytes.length) {
    const start = offset + WORD_BYTES;
    offset = start + uncounted + bytes.readUInt32BE(offset);
    records.push(bytes.subarray(start, offset));
  }
  return offset === bytes.length && offset > 0 ? records : undefined;
}

async function decodeRecords(records: Buffer[], decoding: MessageDecoding): Promise<AvroDatum[]> {
  const { registry, reader } = decoding;
  if (!registry) return records.map((bytes) => decodeWhole(reader as AvroSchema, bytes, decoding));
  const values: AvroDatum[] = [];
  for (const bytes of records) {
    if (bytes.length < WORD_BYTES) raise('InvalidDataException', 'A record has no schema id');
    const schema = await registry.schema(bytes.readUInt32BE(0));
    values.push(decodeWhole(schema, bytes.subarray(WORD_BYTES), decoding));
  }
  return values;
}

interface Reading {
  /** Set where lengths that add up, or a registry that knows the id, rule out chance. */
  readonly isCertain: boolean;
  read(): Promise<AvroDatum[]>;
}

/** Both headers start with zeros, so each framing that the bytes could have is tried in turn. */
function readings(bytes: Buffer, decoding: MessageDecoding): Reading[] {
  const { framing, registry, reader } = decoding;
  const allows = (name: Framing) => (framing ?? name) === name;
  const found: Reading[] = [];
  for (const uncounted of registry ? [0, WORD_BYTES] : [0]) {
    const records = allows('Striim') && lengthPrefixed(bytes, uncounted);
    if (records) found.push({ isCertain: true, read: () => decodeRecords(records, decoding) });
  }
  if (allows('Confluent') && isConfluentFramed(bytes)) {
    const schemas = registry ?? { schema: () => reader as AvroSchema };
    const read = async () => [await decodeConfluent(bytes, schemas, decoding)];
    found.push({ isCertain: registry !== undefined, read });
  }
  // With a registry, the schema file is what values become, and need not be what they were written with.
  if (reader && (framing === 'None' || (!framing && !registry)))
    found.push({ isCertain: false, read: async () => [decodeWhole(reader, bytes, decoding)] });
  return found;
}

export async function decodeMessage(
  bytes: Buffer,
  decoding: MessageDecoding,
): Promise<AvroDatum[]> {
  if (!decoding.registry && !decoding.reader) {
    raise(
      'InvalidDataException',
      'This is not an Avro container, and AvroParser has neither schemaFileName nor schemaRegistryURL',
    );
  }
  let problem: EventError | undefined;
  const found: AvroDatum[][] = [];
  for (const { isCertain, read } of readings(bytes, decoding)) {
    try {
      found.push(await read());
      if (isCertain) break;
    } catch (error) {
      if (!(error instanceof EventError)) throw error;
      problem ??= error;
    }
  }
  if (found.length > 1)
    raise(
      'InvalidDataException',
      "The message fits the schema both with Confluent's header and without. Set framing to 'Confluent' or 'None'",
    );
  if (found[0]) return found[0];
  const expected = decoding.framing ?? "Confluent's or Striim";
  throw (
    problem ??
    new EventError('InvalidDataException', `The message lacks ${expected}'s Avro framing`)
  );
}
