// The string functions, and the methods of Java's String.
import { toList } from '../values/boxing.ts';
import { toText } from '../values/convert.ts';
import type { Dynamic } from '../values/dynamic.ts';
import { quoted, raise } from '../values/errors.ts';
import { JsonNode } from '../values/json.ts';
import { dynamicText } from '../values/text.ts';
import type { Zone } from '../values/zone.ts';
import type { JavaRegex } from './regex/java-regex.ts';

/** Keeps one event from exhausting memory. */
export const BUILT_TEXT_MAX = 16 * 1024 * 1024;
const SPACE = 32;
/** Java's white space leaves out the spaces that do not break, and has ASCII's four separators. */
const WHITE_SPACE = /[^\S\xa0\u2007\u202f\ufeff]/;
const [FIRST_SEPARATOR, LAST_SEPARATOR] = [0x1c, 0x1f];
const BEYOND_ASCII = /[^\0-\x7f]/;

export const left = (text: string, count: number): string => text.slice(0, Math.max(count, 0));
export const dropLeft = (text: string, count: number): string => text.slice(Math.max(count, 0));
export const length = (text: string): number => text.length;
export const isEmpty = (text: string): boolean => text === '';
export const isBlank = (text: string): boolean => stripLeading(text) === '';
export const upperCase = (text: string): string => text.toUpperCase();
export const lowerCase = (text: string): string => text.toLowerCase();
export const strip = (text: string): string => stripTrailing(stripLeading(text));
export const concat = (text: string, more: string): string => text + more;
export const contains = (text: string, part: string): boolean => text.includes(part);
export const endsWith = (text: string, part: string): boolean => text.endsWith(part);

export const startsWith = (text: string, part: string, from = 0): boolean =>
  from >= 0 && from <= text.length && text.startsWith(part, from);
export const indexOf = (text: string, part: string, from = 0): number => text.indexOf(part, from);
export const lastIndexOf = (text: string, part: string, from = text.length): number =>
  from < 0 ? -1 : text.lastIndexOf(part, from);
export const replace = (text: string, part: string, replacement: string): string =>
  text.replaceAll(part, () => replacement);

/** Java's takes off control characters too, and no space beyond ASCII. */
export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= SPACE) start++;
  while (start < end && text.charCodeAt(end - 1) <= SPACE) end--;
  return text.slice(start, end);
}

function isWhiteAt(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return (
    (code >= FIRST_SEPARATOR && code <= LAST_SEPARATOR) || WHITE_SPACE.test(text.charAt(index))
  );
}

export function stripLeading(text: string): string {
  let start = 0;
  while (isWhiteAt(text, start)) start++;
  return text.slice(start);
}

export function stripTrailing(text: string): string {
  let end = text.length;
  while (isWhiteAt(text, end - 1)) end--;
  return text.slice(0, end);
}

export function substring(text: string, from: number, to = text.length): string {
  if (from >= 0 && from <= to && to <= text.length) return text.slice(from, to);
  return raise(
    'InvalidDataException',
    `${quoted(text)} has ${text.length} characters, so none from ${from} up to ${to}`,
  );
}

export const charAt = (text: string, index: number): string => substring(text, index, index + 1);

export function repeat(text: string, count: number): string {
  if (count >= 0 && count * text.length <= BUILT_TEXT_MAX) return text.repeat(count);
  return raise('InvalidDataException', `Cannot repeat ${quoted(text)} ${count} times`);
}

export function compare(text: string, other: string): number {
  for (let index = 0; index < Math.min(text.length, other.length); index++) {
    const difference = text.charCodeAt(index) - other.charCodeAt(index);
    if (difference !== 0) return difference;
  }
  return text.length - other.length;
}

/** Character by character, so that ß does not become ss. */
export function folded(text: string): string {
  if (!BEYOND_ASCII.test(text)) return text.toLowerCase();
  return text.replace(/[^\0-@[-~]/gu, (character) => {
    const upper = character.toUpperCase();
    return (upper.length === character.length ? upper : character)
      .toLowerCase()
      .slice(0, character.length);
  });
}

export const compareIgnoringCase = (text: string, other: string): number =>
  compare(folded(text), folded(other));
export const equalsText = (text: string, other: string | null): boolean => text === other;
export const equalsIgnoringCase = (text: string, other: string | null): boolean =>
  other !== null &&
  text.length === other.length &&
  (text === other || folded(text) === folded(other));

export function hashCode(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++)
    hash = (Math.imul(hash, 31) + text.charCodeAt(index)) | 0;
  return hash;
}

export function join(zone: Zone, separator: string | null, ...parts: Dynamic[]): string | null {
  if (separator === null) return null;
  return parts
    .flatMap((part) =>
      part instanceof JsonNode && Array.isArray(part.value) ? toList(part) : part,
    )
    .map((part) => toText(part, zone) ?? 'null')
    .join(separator);
}

export const javaText = (zone: Zone, value: Dynamic): string => dynamicText(value, zone);

export const matches = (text: string, regex: JavaRegex): boolean => regex.matches(text);
export const patternMatches = (regex: JavaRegex, text: string): boolean => regex.matches(text);
export const split = (text: string, regex: JavaRegex, limit = 0): string[] =>
  regex.split(text, limit);
export const replaceAll = (text: string, regex: JavaRegex, replacement: string): string =>
  regex.replace(text, replacement);
export const replaceFirst = (text: string, regex: JavaRegex, replacement: string): string =>
  regex.replace(text, replacement, 1);

export function firstMatch(
  text: string,
  regex: JavaRegex,
  group = Math.min(regex.groupCount, 1),
): string | null {
  const match = regex.find(text);
  return match && regex.group(match, group);
}
