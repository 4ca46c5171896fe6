// Finds the tags of XML text without checking it, so that records can be cut out and parsed alone.

export interface Markup {
  /** `other` is a comment, a declaration, CDATA, or a `<` that starts nothing. */
  readonly kind: 'open' | 'close' | 'empty' | 'other';
  readonly name: string;
  readonly end: number;
}

const NAME = /<\/?([^\s<>/"'=!?]+)/y;
const ENCLOSURES = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;
const SLASH = 0x2f;
const LESS = 0x3c;
const GREATER = 0x3e;
const QUOTE = 0x22;
const APOSTROPHE = 0x27;

function other(end: number): Markup {
  return { kind: 'other', name: '', end };
}

/** Where the tag's `>` is, or a `<` that shows it to have none; -1 if the text ends first. */
function tagEnd(text: string, start: number, isDeclaration: boolean): number {
  let quote = 0;
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (quote === 0 && code === GREATER) return at;
    // Only a declaration may have `<` between its quotes.
    if (code === LESS && (quote === 0 || !isDeclaration)) return at;
    if (code === quote) quote = 0;
    else if (quote === 0 && (code === QUOTE || code === APOSTROPHE)) quote = code;
  }
  return -1;
}

/** The markup whose `<` is at `start`, or undefined if the text ends inside it. */
export function markupAt(text: string, start: number): Markup | undefined {
  const isDeclaration = text[start + 1] === '!' || text[start + 1] === '?';
  if (isDeclaration) {
    for (const [opening, closing] of ENCLOSURES) {
      if (!text.startsWith(opening, start)) continue;
      const end = text.indexOf(closing, start + opening.length);
      return end < 0 ? undefined : other(end + closing.length);
    }
  }
  const end = tagEnd(text, start, isDeclaration);
  if (end < 0) return undefined;
  const after = text.charCodeAt(end) === GREATER ? end + 1 : end;
  NAME.lastIndex = start;
  const name = NAME.exec(text)?.[1];
  if (name === undefined) return other(after);
  if (text.charCodeAt(start + 1) === SLASH) return { kind: 'close', name, end: after };
  return { kind: text.charCodeAt(end - 1) === SLASH ? 'empty' : 'open', name, end: after };
}
