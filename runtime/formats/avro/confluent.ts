// Confluent's framing: a zero byte, the schema's id in four bytes, and one value.
import type { Dynamic } from '../../values/dynamic.ts';
import { raise } from '../../values/errors.ts';
import { asBuffer } from '../../values/number-text.ts';
import { type Decoding, decodeValue } from './decode.ts';
import type { AvroSchema } from './schema.ts';

const HEADER_BYTES = 5;
const NEWLINE = 0x0a;

/** A `SchemaRegistry`, or `{ schema: () => parseSchema(text) }` where one schema serves all ids. */
export interface SchemaSource {
  schema(id: number): AvroSchema | Promise<AvroSchema>;
}

export interface AvroDatum {
  /** The schema that `value` has. */
  readonly schema: AvroSchema;
  readonly value: Dynamic;
}

export function isConfluentFramed(bytes: Uint8Array): boolean {
  return bytes.length >= HEADER_BYTES && bytes[0] === 0;
}

/** Decodes a value that must take up all of `bytes`, but for the newline that console tools add. */
export function decodeWhole(schema: AvroSchema, bytes: Buffer, decoding: Decoding = {}): AvroDatum {
  const decoded = decodeValue(schema, bytes, 0, decoding);
  const isWhole =
    decoded?.end === bytes.length ||
    (decoded?.end === bytes.length - 1 && bytes.at(-1) === NEWLINE);
  if (decoded && isWhole) return { schema: decoding.reader ?? schema, value: decoded.value };
  const problem = decoded ? 'has bytes left over' : 'is cut short';
  return raise('InvalidDataException', `The Avro data ${problem}, or has another schema`);
}

/** An `EventError` is the message's fault. Let any other error through, so that it is retried. */
export async function decodeConfluent(
  message: Uint8Array,
  schemas: SchemaSource,
  decoding: Decoding = {},
): Promise<AvroDatum> {
  const bytes = asBuffer(message);
  if (!isConfluentFramed(bytes))
    raise('InvalidDataException', "The message lacks Confluent's zero byte and schema id");
  const schema = await schemas.schema(bytes.readUInt32BE(1));
  return decodeWhole(schema, bytes.subarray(HEADER_BYTES), decoding);
}

export function frameConfluent(id: number, value: Uint8Array): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(id, 1);
  return Buffer.concat([header, value]);
}
