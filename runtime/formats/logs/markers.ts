// recordbegin and recordend: plain text with `%IP_ADDRESS%` or a `%date pattern%` in it.

const PLACEHOLDER = /%(IP_ADDRESS|TIMESTAMP|[yYMdHhEms][yYMdHhKkmsSEaZXz\W_T]+?)%/;
const IP_ADDRESS = '\\d{1,3}(?:\\.\\d{1,3}){3}';
/** No letter of a date pattern, and no other placeholder, stands for more characters. */
const FIELD_CHARACTERS_MAX = 16;

export interface Found {
  readonly start: number;
  readonly end: number;
  /** Whether the record leaves it out, which a `^` before the marker asks for. */
  readonly isExcluded: boolean;
}

function literalSource(text: string): string {
  return text.replace(/\r?\n|\W/g, (part) => (part.endsWith('\n') ? '\\r?\\n' : `\\${part}`));
}

function fieldSource(field: string): string {
  const { length } = field;
  if (/^(MMM|E)/.test(field)) return '[A-Za-z]{3,9}';
  if (/^[yYS]/.test(field)) return `\\d{${length}}`;
  if (/^[MdHhKkms]/.test(field)) return length === 1 ? '\\d{1,2}' : '[ \\d]\\d';
  if (field[0] === 'a') return '[AaPp][Mm]';
  if (field[0] === 'z') return '[A-Z]{1,5}';
  return /^[ZX]/.test(field) ? '(?:Z|[+-]\\d\\d:?\\d\\d)' : literalSource(field);
}

/** A regex for the times that a date pattern writes. */
export function dateSource(pattern: string): string {
  return pattern.replace(/'([^']*)'|([A-Za-z])\2*|./gs, (part, literal) =>
    literal === undefined ? fieldSource(part) : literalSource(literal),
  );
}

/** People write the pattern with or without the `%` that a marker needs around it. */
export function timestampPattern(timestamp: string): string {
  return timestamp.replace(/^%(.*)%$/s, '$1');
}

export class Marker {
  /** No match is longer. */
  readonly lengthMax: number;
  private readonly pattern: RegExp;
  private readonly excluded: readonly boolean[];
  /** Whether more text could change a match that has been found. */
  private readonly mayGrow: boolean;

  /** `timestamp` is the date pattern that `%TIMESTAMP%` stands for. */
  constructor(choices: readonly string[], timestamp: string | undefined) {
    this.excluded = choices.map((choice) => choice.length > 1 && choice.startsWith('^'));
    const texts = choices.map((choice, index) => choice.slice(Number(this.excluded[index])));
    const sourceOf = (part: string, index: number): string => {
      if (index % 2 === 0) return literalSource(part);
      if (part === 'IP_ADDRESS') return IP_ADDRESS;
      if (part !== 'TIMESTAMP') return dateSource(part);
      if (timestamp === undefined) throw new Error('%TIMESTAMP% needs the property timestamp');
      return dateSource(timestamp);
    };
    const sources = texts.map((text) => text.split(PLACEHOLDER).map(sourceOf).join(''));
    this.pattern = new RegExp(sources.map((source) => `(${source})`).join('|'), 'g');
    const hasPlaceholder = texts.some((text) => PLACEHOLDER.test(text));
    const longest = Math.max(...texts.map(({ length }) => length)) + (timestamp?.length ?? 0);
    this.lengthMax = longest * (hasPlaceholder ? FIELD_CHARACTERS_MAX : '\r\n'.length);
    this.mayGrow = hasPlaceholder || texts.length > 1;
  }

  /** Undefined if there is none, or it takes more text to be sure of it. */
  find(text: string, from: number, isFinal: boolean): Found | undefined {
    this.pattern.lastIndex = from;
    const match = this.pattern.exec(text);
    if (!match) return undefined;
    if (this.mayGrow && !isFinal && match.index + this.lengthMax > text.length) return undefined;
    const isExcluded = this.excluded.some((each, index) => each && match[index + 1] !== undefined);
    return { start: match.index, end: match.index + match[0].length, isExcluded };
  }
}
