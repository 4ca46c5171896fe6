// The order of an object's members is no part of its value, for `=` and for keys.
import type { Dynamic } from './dynamic.ts';
import { JsonNode } from './json.ts';

export function isContainer(value: Dynamic): boolean {
  const content = value instanceof JsonNode ? value.value : value;
  return content instanceof Map || Array.isArray(content);
}

/** A copy in which the members of every map and JSON object are sorted by name. */
export function inNameOrder(value: unknown): Dynamic {
  if (Array.isArray(value)) return value.map(inNameOrder);
  if (value instanceof Map) {
    const names: string[] = [...value.keys()].sort();
    return new Map(names.map((name) => [name, inNameOrder(value.get(name))]));
  }
  if (value instanceof JsonNode && isContainer(value))
    return new JsonNode(inNameOrder(value.value) as JsonNode['value']);
  return value as Dynamic;
}

/** For the text of a container: what stays the same however its members are ordered. */
export function unorderedText(text: string): string {
  return text
    .split(/[\s,{}[\]]+/)
    .sort()
    .join();
}
