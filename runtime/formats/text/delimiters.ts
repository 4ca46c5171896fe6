// The properties that name delimiters and quotes.

export type QuotePair = readonly [open: string, close: string];

/** `separator` parts a property's value into alternatives, unless it is itself the value or ends it. */
export function alternatives(value: string, separator: string): string[] {
  // A tab is often written with its backslash doubled.
  const unescaped = value.replaceAll('\\t', '\t').replaceAll('\\n', '\n').replaceAll('\\r', '\r');
  const parts = unescaped.split(separator);
  return parts.includes('') ? [unescaped] : parts.sort((left, right) => right.length - left.length);
}

/** Undefined for line breaks of any kind. */
export function rowDelimitersOf(value: string, separator: string): string[] | undefined {
  const delimiters = alternatives(value, separator);
  return delimiters.every((each) => /^(\r?\n|\r)$/.test(each)) ? undefined : delimiters;
}

/** `"` quotes with itself, and `[]` is an opening and a closing quote. */
export function quotePairsOf(quoteSet: string, separator: string): QuotePair[] {
  if (/^(none)?$/i.test(quoteSet)) return [];
  return alternatives(quoteSet, separator).flatMap((part) => {
    const pairs = [...part.matchAll(/(["'`])|(.)([^"'`])?/gs)];
    return pairs.map(([, plain, open = plain as string, close = open]) => [open, close] as const);
  });
}
