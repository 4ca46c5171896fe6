import { regexLiteral } from '../../values/regex-literal.ts';

function globSource(glob: string): string {
  return glob.replace(/\*+|\[!?[\w-]+\]|\{[^{}]*,[^{}]*\}|\W/g, (part) => {
    if (part[0] === '*') return '.*';
    if (part.length === 1) return part === '?' ? '.' : regexLiteral(part);
    if (part[0] === '[') return part.replace('!', '^');
    return `(?:${part.slice(1, -1).split(',').map(globSource).join('|')})`;
  });
}

/** Matches a file's name against a pattern with `*`, `?`, `[0-9]` and `{a,b}`. Throws for a bad range. */
export function wildcardMatcher(wildcard: string): (name: string) => boolean {
  const pattern = new RegExp(`^${globSource(wildcard)}$`, 's');
  // As in a shell, hidden files must be asked for; so must the lock files of Excel.
  const isHidden = (name: string): boolean => /^(\.|~\$)/.test(name) && name[0] !== wildcard[0];
  return (name) => name === wildcard || (pattern.test(name) && !isHidden(name));
}
