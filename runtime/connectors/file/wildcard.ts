/** Matches a file's name against a pattern with `*` and `?`. */
export function wildcardMatcher(wildcard: string): (name: string) => boolean {
  const source = wildcard.replace(/\*+|[^\w]/g, (part) =>
    part[0] === '*' ? '.*' : part === '?' ? '.' : `\\${part}`,
  );
  const pattern = new RegExp(`^${source}$`, 's');
  return (name) => pattern.test(name);
}
