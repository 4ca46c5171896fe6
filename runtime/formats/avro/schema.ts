// Avro schemas as trees that keep what avsc drops: logical types, and attributes such as `connect.name`.
import { quoted, raise } from '../../values/errors.ts';
import type { JsonObject, JsonValue } from '../../values/json.ts';
import { readJson } from '../../values/json-reader.ts';

const PRIMITIVES = [
  'null',
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'bytes',
  'string',
] as const;

export type PrimitiveKind = (typeof PRIMITIVES)[number];

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly schema: AvroSchema;
  /** Undefined where the field has no default. */
  readonly fallback: JsonValue | undefined;
}

/** A recursive schema is a tree with cycles. `name`s include their namespace. */
export type AvroSchema = { readonly attributes: ReadonlyMap<string, JsonValue> } & (
  | { readonly kind: PrimitiveKind }
  | { readonly kind: 'fixed'; readonly name: string; readonly size: number }
  | { readonly kind: 'enum'; readonly name: string; readonly symbols: readonly string[] }
  | { readonly kind: 'record'; readonly name: string; readonly fields: readonly AvroField[] }
  | { readonly kind: 'array'; readonly items: AvroSchema }
  | { readonly kind: 'map'; readonly values: AvroSchema }
  | { readonly kind: 'union'; readonly branches: readonly AvroSchema[] }
);

export type SchemaOf<Kind> = Extract<AvroSchema, { kind: Kind }>;

/** `references` are the texts of schemas whose names this one uses, each after those that it needs. */
export function parseSchema(text: string, references: readonly string[] = []): AvroSchema {
  const reader = new SchemaReader();
  for (const reference of references) reader.read(readJson(reference), '');
  return reader.read(readJson(text), '');
}

export function logicalTypeOf({ attributes }: AvroSchema): string | undefined {
  const name = attributes.get('logicalType');
  return typeof name === 'string' ? name : undefined;
}

export function numberAttribute({ attributes }: AvroSchema, name: string): number | undefined {
  const value = attributes.get(name);
  return typeof value === 'number' ? value : undefined;
}

export function branchesOf(schema: AvroSchema): readonly AvroSchema[] {
  return schema.kind === 'union' ? schema.branches : [schema];
}

/** The schema of a nullable value when it is there. Other unions stay as they are. */
export function withoutNull(schema: AvroSchema): AvroSchema {
  const [only, other] = branchesOf(schema).filter(({ kind }) => kind !== 'null');
  return only && !other ? only : schema;
}

export function describeSchema(schema: AvroSchema): string {
  if (schema.kind === 'union') return schema.branches.map(describeSchema).join(' or ');
  return logicalTypeOf(schema) ?? ('name' in schema ? schema.name : schema.kind);
}

function invalid(problem: string): never {
  return raise('InvalidDataException', `Invalid Avro schema: ${problem}`);
}

function textsOf(value: JsonValue | undefined): string[] {
  return Array.isArray(value) ? value.filter((item) => typeof item === 'string') : [];
}

class SchemaReader {
  private readonly named = new Map<string, AvroSchema>();

  read(json: JsonValue | undefined, namespace: string): AvroSchema {
    if (typeof json === 'string') return this.byName(json, namespace, new Map());
    if (Array.isArray(json)) {
      const branches = json.map((branch) => this.read(branch, namespace));
      if (branches.length === 0) invalid('a union is empty');
      return { kind: 'union', branches, attributes: new Map() };
    }
    if (!(json instanceof Map)) return invalid('a type is missing');
    const type = json.get('type');
    switch (type) {
      case 'array':
        return { kind: type, items: this.read(json.get('items'), namespace), attributes: json };
      case 'map':
        return { kind: type, values: this.read(json.get('values'), namespace), attributes: json };
      case 'fixed':
      case 'enum':
      case 'record':
      case 'error':
        return this.define(type, json, namespace);
      default:
        return typeof type === 'string'
          ? this.byName(type, namespace, json)
          : this.read(type, namespace);
    }
  }

  private byName(name: string, namespace: string, attributes: JsonObject): AvroSchema {
    const kind = PRIMITIVES.find((primitive) => primitive === name);
    if (kind) return { kind, attributes };
    return (
      this.named.get(`${namespace}.${name}`) ??
      this.named.get(name) ??
      invalid(`there is no type ${quoted(name)}`)
    );
  }

  private define(type: string, attributes: JsonObject, enclosing: string): AvroSchema {
    const written = attributes.get('name');
    if (typeof written !== 'string') return invalid(`a ${type} has no name`);
    const namespace = attributes.get('namespace') ?? enclosing;
    const name = written.includes('.') || namespace === '' ? written : `${namespace}.${written}`;
    const remember = (schema: AvroSchema) => {
      this.named.set(name, schema);
      return schema;
    };
    if (type === 'enum') {
      const symbols = textsOf(attributes.get('symbols'));
      if (symbols.length === 0) invalid(`${name} has no symbols`);
      return remember({ kind: 'enum', name, symbols, attributes });
    }
    if (type === 'fixed') {
      const size = attributes.get('size');
      if (typeof size !== 'number' || size < 0) return invalid(`${name} has no size`);
      return remember({ kind: 'fixed', name, size, attributes });
    }
    const listed = attributes.get('fields');
    if (!Array.isArray(listed)) return invalid(`${name} has no fields`);
    const fields: AvroField[] = [];
    const record = remember({ kind: 'record', name, fields, attributes });
    const inner = name.slice(0, Math.max(name.lastIndexOf('.'), 0));
    for (const field of listed) {
      if (!(field instanceof Map) || typeof field.get('name') !== 'string')
        return invalid(`a field of ${name} has no name`);
      fields.push({
        name: field.get('name') as string,
        aliases: textsOf(field.get('aliases')),
        schema: this.read(field.get('type'), inner),
        fallback: field.get('default'),
      });
    }
    return record;
  }
}
