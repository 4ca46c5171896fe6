import { expect } from 'vitest';
import type { World } from './world.ts';

/** Ways to write through the registry, and to read back with Java's Avro. */
export function registered(world: () => World) {
  const ask = async (path: string, body?: object) => {
    const headers = { 'content-type': 'application/vnd.schemaregistry.v1+json' };
    const options = body && { method: 'POST', headers, body: JSON.stringify(body) };
    return (await fetch(world().registry.url + path, options)).json();
  };
  const formatter = (more: string) =>
    `AvroFormatter (schemaRegistryURL: '${world().registry.url}', ${more})`;
  const mapped = (more = '') =>
    `${world().at}, Topics: '%,%', Serializer: 'ConfluentSerializer' ${more}`;

  /** As Java's Avro reads it. `idAt` is 1 for Confluent's framing, and 4 for Striim's. */
  const decode = async (bytes: Buffer, idAt = 1) => {
    expect(idAt === 1 ? bytes[0] : bytes.readUInt32BE(0) - (bytes.length - 4)).toBe(0);
    const id = bytes.readUInt32BE(idAt);
    const { schema } = await ask(`/schemas/ids/${id}`);
    return {
      id,
      value: await world().java.ask('decode', schema, bytes.subarray(idAt + 4).toString('base64')),
    };
  };
  const decodeTopic = async (topic: string, idAt = 1) => {
    const decoded = [];
    for (const { value } of await world().consume(topic)) decoded.push(await decode(value, idAt));
    return decoded;
  };

  return { ask, formatter, mapped, decode, decodeTopic };
}
