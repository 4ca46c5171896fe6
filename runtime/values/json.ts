/** A number with a fraction, an exponent or more digits than a double holds, as it was written. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** Objects are Maps, so that any key is safe and their order is kept. */
export type JsonValue = null | boolean | string | number | JsonNumber | JsonValue[] | JsonObject;
export type JsonObject = Map<string, JsonValue>;

/** TQL's JsonNode. The box keeps JSON's null apart from TQL's. */
export class JsonNode {
  constructor(readonly value: JsonValue) {}

  /** The node of one of its members or elements. */
  part(value: JsonValue): JsonNode | null {
    return new JsonNode(value);
  }
}

/** Avro's records are held as JSON, but their parts act as Java's: null is null, and text has no quotes. */
export class AvroNode extends JsonNode {
  override part(value: JsonValue): JsonNode | null {
    return value === null ? null : new AvroNode(value);
  }
}

export function writeJson(value: JsonValue): string {
  if (value instanceof JsonNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(writeJson).join(',')}]`;
  if (value instanceof Map) {
    const members = [...value].map(
      ([name, member]) => `${JSON.stringify(name)}:${writeJson(member)}`,
    );
    return `{${members.join(',')}}`;
  }
  return JSON.stringify(value);
}
