// Sets of characters, as JavaScript's `u` mode writes them.

/** `members` can stand between brackets. `matcher` matches one character, where brackets cannot say which. */
export type CharacterSet = { readonly members: string } | { readonly matcher: string };

export type CaseFolding = 'none' | 'ascii' | 'unicode';

const LAST_ASCII = 0x7f;
const LAST_CASED = 0x1e943;

const ESCAPES: Readonly<Record<string, string>> = {
  d: '0-9',
  w: 'a-zA-Z0-9_',
  s: ' \\t-\\r',
  h: ' \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000',
  v: '\\n-\\r\\x85\\u2028\\u2029',
};
const UNICODE_ESCAPES: Readonly<Record<string, string>> = {
  d: '\\p{Nd}',
  w: '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}',
  s: '\\p{White_Space}',
};

const NAMED = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    ASCII: '\\x00-\\x7f',
    Alpha: 'a-zA-Z',
    Digit: '0-9',
    Alnum: 'a-zA-Z0-9',
    Punct: '\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e',
    Graph: '\\x21-\\x7e',
    Print: '\\x20-\\x7e',
    Blank: ' \\t',
    Cntrl: '\\x00-\\x1f\\x7f',
    XDigit: '0-9a-fA-F',
    Space: ' \\t-\\r',
    LD: '\\p{L}\\p{Nd}',
    L1: '\\x00-\\xff',
    javaLowerCase: '\\p{Lowercase}',
    javaUpperCase: '\\p{Uppercase}',
    javaLetter: '\\p{L}',
    javaDigit: '\\p{Nd}',
    javaLetterOrDigit: '\\p{L}\\p{Nd}',
    javaAlphabetic: '\\p{Alphabetic}',
    javaSpaceChar: '\\p{Z}',
    javaWhitespace:
      '\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000',
  }),
);
/** What `(?U)`, or `Is` before the name, makes of a POSIX class. */
const UNICODE_NAMED = new Map(
  Object.entries({
    lower: '\\p{Lowercase}',
    upper: '\\p{Uppercase}',
    alpha: '\\p{Alphabetic}',
    digit: '\\p{Nd}',
    alnum: '\\p{Alphabetic}\\p{Nd}',
    punct: '\\p{P}',
    space: '\\p{White_Space}',
    whitespace: '\\p{White_Space}',
    white_space: '\\p{White_Space}',
    blank: '\\p{Zs}\\t',
    cntrl: '\\p{Cc}',
  }),
);
/** JavaScript knows no Unicode blocks, so these are the ones in common use. */
const BLOCKS = new Map(
  Object.entries({
    basiclatin: '\\x00-\\x7f',
    latin1supplement: '\\x80-\\xff',
    latinextendeda: '\\u0100-\\u017f',
    combiningdiacriticalmarks: '\\u0300-\\u036f',
    greek: '\\u0370-\\u03ff',
    cyrillic: '\\u0400-\\u04ff',
    hebrew: '\\u0590-\\u05ff',
    arabic: '\\u0600-\\u06ff',
    devanagari: '\\u0900-\\u097f',
    thai: '\\u0e00-\\u0e7f',
    hiragana: '\\u3040-\\u309f',
    katakana: '\\u30a0-\\u30ff',
    cjkunifiedideographs: '\\u4e00-\\u9fff',
    hangulsyllables: '\\uac00-\\ud7af',
  }),
);
const CASED_NAMES = /^(?:Is|java)?(?:Lower|Upper|L[lut]$)/;

export function codeText(code: number): string {
  const character = String.fromCodePoint(code);
  return /\w/.test(character) ? character : `\\u{${code.toString(16)}}`;
}

export function matcherOf(set: CharacterSet): string {
  return 'members' in set ? `[${set.members}]` : set.matcher;
}

export function complement(set: CharacterSet): CharacterSet {
  return { matcher: 'members' in set ? `[^${set.members}]` : `(?:(?!${set.matcher})[^])` };
}

/** A lookahead chooses, so that a character in two of the sets is still matched in one way only. */
export function union(sets: readonly CharacterSet[]): CharacterSet {
  if (sets.length === 1) return sets[0] as CharacterSet;
  if (sets.every((set) => 'members' in set))
    return { members: sets.map(({ members }) => members).join('') };
  return { matcher: `(?:(?=${sets.map(matcherOf).join('|')})[^])` };
}

export function intersection(left: CharacterSet, right: CharacterSet): CharacterSet {
  return { matcher: `(?:(?=${matcherOf(left)})${matcherOf(right)})` };
}

export function range(from: number, to: number, folding: CaseFolding): CharacterSet {
  let members = from === to ? codeText(from) : `${codeText(from)}-${codeText(to)}`;
  const last = { none: -1, ascii: LAST_ASCII, unicode: LAST_CASED }[folding];
  for (let code = from; code <= Math.min(to, last); code++) {
    const character = String.fromCodePoint(code);
    for (const other of [character.toLowerCase(), character.toUpperCase()]) {
      const otherCode = other.codePointAt(0) as number;
      if (other.length === character.length && (otherCode < from || otherCode > to))
        members += codeText(otherCode);
    }
  }
  return { members };
}

/** `\d`, `\W` and the like, by their letter. */
export function escapedSet(letter: string, isUnicode: boolean): CharacterSet | undefined {
  const lower = letter.toLowerCase();
  const members = (isUnicode ? UNICODE_ESCAPES[lower] : undefined) ?? ESCAPES[lower];
  if (members === undefined) return undefined;
  return letter === lower ? { members } : complement({ members });
}

function knownProperty(candidates: readonly string[]): string | undefined {
  return candidates
    .map((name) => `\\p{${name}}`)
    .find((property) => {
      try {
        return new RegExp(property, 'u');
      } catch {
        return false;
      }
    });
}

/** What `\p{name}` means. */
export function namedSet(
  name: string,
  isUnicode: boolean,
  folding: CaseFolding,
): CharacterSet | undefined {
  const members = namedMembers(name, isUnicode);
  if (members === undefined) return undefined;
  if (folding === 'none' || !CASED_NAMES.test(name)) return { members };
  return { members: members.startsWith('\\p') ? '\\p{LC}' : 'a-zA-Z' };
}

function namedMembers(name: string, isUnicode: boolean): string | undefined {
  const [, prefix = '', rest = ''] = /^(Is|In|\w+=)?([\w -]+)$/.exec(name) ?? [];
  if (/^(In|blk=|block=)$/.test(prefix))
    return BLOCKS.get(rest.toLowerCase().replace(/[ _-]/g, ''));
  const widened = isUnicode || prefix === 'Is' ? UNICODE_NAMED.get(rest.toLowerCase()) : undefined;
  const titled = rest.toLowerCase().replace(/(?<=^|_)[a-z]/g, (letter) => letter.toUpperCase());
  const candidates = prefix === '' ? [`gc=${rest}`] : [rest, titled, `sc=${titled}`];
  return widened ?? NAMED.get(rest) ?? knownProperty(candidates);
}
