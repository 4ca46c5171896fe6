/** The source of a regular expression that matches this text as it is, outside a character class. */
export function regexLiteral(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
