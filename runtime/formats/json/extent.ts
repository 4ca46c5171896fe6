// Finds where a JSON value ends without parsing it, also when it is broken.
import { JSON_DEPTH_MAX } from '../../values/json-reader.ts';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
export const COMMA = 0x2c;
const COLON = 0x3a;
export const OPEN_BRACKET = 0x5b;
const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

export function isLineBreak(code: number): boolean {
  return code === LINE_FEED || code === CARRIAGE_RETURN;
}

/** The closing quote, or the last character of a line on which the string is not closed. */
function stringEnd(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at;
    if (isLineBreak(code)) return at - 1;
    if (code === BACKSLASH && !isLineBreak(text.charCodeAt(at + 1))) at++;
  }
  return text.length;
}

/**
 * The end of the object or array at `start`, or -1 if it takes more text to tell. One that is
 * never closed ends before the first line that opens an object at its own `indent` or less.
 */
export function containerEnd(
  text: string,
  start: number,
  indent: number,
  isFinal: boolean,
): number {
  let depth = 0;
  let previous = 0;
  let lineStart = -1;
  let nextValue = -1;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) {
      if (isLineBreak(code)) lineStart = at + 1;
      continue;
    }
    if (code === QUOTE) at = stringEnd(text, at);
    else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      if (lineStart >= 0 && at - lineStart <= indent) {
        if (nextValue < 0) nextValue = lineStart - 1;
        const mayNest = previous === COMMA || previous === COLON || previous === OPEN_BRACKET;
        if (!mayNest) return nextValue;
      }
      if (++depth > JSON_DEPTH_MAX && nextValue >= 0) return nextValue;
    } else if ((code === CLOSE_BRACE || code === CLOSE_BRACKET) && --depth === 0) return at + 1;
    previous = code;
    lineStart = -1;
  }
  if (!isFinal) return -1;
  return nextValue < 0 ? text.length : nextValue;
}

/** The end of anything else: of its line or, in an array, of its element. */
export function scalarEnd(text: string, start: number, inArray: boolean, isFinal: boolean): number {
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (isLineBreak(code) || (inArray && (code === COMMA || code === CLOSE_BRACKET))) return at;
    if (code === QUOTE) at = stringEnd(text, at);
  }
  return isFinal ? text.length : -1;
}
