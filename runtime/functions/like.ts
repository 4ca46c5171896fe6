// The LIKE operator. A pattern is plain unless it holds what only a regex would.
import { EventError } from '../values/errors.ts';
import { JavaRegex } from './regex/java-regex.ts';

export type LikeMatcher = (text: string) => boolean;

/** Stands for an escaped character while a pattern is searched for signs of a regex. */
const ESCAPED = /\\[^A-Za-z\d]/g;
const REGEX_SIGNS = [
  /\[.+\]/s,
  /\.[*+?]/,
  /\\(?:[dDwWsSQ]|[pP]\{)/,
  /\{\d+(?:,\d*)?\}/,
  /\(\?/,
  /^\^/,
  /[^%_|].*\|.*[^%_|]/s,
];
/** Wildcards mean nothing inside an escape, a quotation or brackets. */
const REGEX_PART = /\\Q.*?(?:\\E|$)|\\[pP]\{\w*\}|\\.|\[(?:\\.|[^\\\]])+\]|%+|_/gs;
const PLAIN_PART = /\\([^A-Za-z\d])|./gsu;

/** The regex that a pattern stands for, if it is not plain. */
export function likeRegex(pattern: string): JavaRegex | undefined {
  const bare = pattern.replace(ESCAPED, 'x');
  if (!REGEX_SIGNS.some((sign) => sign.test(bare))) return undefined;
  const source = pattern.replace(REGEX_PART, (part) => {
    if (part === '_') return '.';
    return part.startsWith('%') ? '.*' : part;
  });
  try {
    return new JavaRegex(`(?s)${source}`);
  } catch (error) {
    if (error instanceof EventError) return undefined;
    throw error;
  }
}

/** The stretches between `%` signs, each as a regex that repeats nothing. */
function stretchesOf(pattern: string): string[] {
  const stretches = [''];
  for (const [part, escaped] of pattern.matchAll(PLAIN_PART)) {
    if (part === '%') stretches.push('');
    else
      stretches[stretches.length - 1] +=
        part === '_' ? '.' : `\\u{${(escaped ?? part).codePointAt(0)?.toString(16)}}`;
  }
  return stretches;
}

export function compileLike(pattern: string): LikeMatcher {
  const regex = likeRegex(pattern);
  if (regex) return (text) => regex.matches(text);
  // The earliest place of each stretch is always the best, so the text is passed over once.
  const stretches = stretchesOf(pattern);
  const searches = stretches.flatMap((stretch, index) =>
    stretch === '' && stretches.length > 1
      ? []
      : new RegExp(
          index === stretches.length - 1 ? `${stretch}$` : stretch,
          index === 0 ? 'suy' : 'sug',
        ),
  );
  return (text) => {
    let position = 0;
    for (const search of searches) {
      search.lastIndex = position;
      if (!search.test(text)) return false;
      position = search.lastIndex;
    }
    return true;
  };
}

export const like = (text: string, matches: LikeMatcher): boolean => matches(text);

/** For AnyAttrLike, where text without a `%` may stand anywhere. */
export function compileSearch(text: string): LikeMatcher {
  return text.includes('%') ? compileLike(text) : (field) => field.includes(text);
}
