/** Shorter slices of a string are copies already. */
const SLICED_CHARACTERS_MIN = 13;

/**
 * The same text as the engine's one shared copy of it, which the name of a property is. A slice of
 * a larger text keeps that alive and is slow to hash and compare; shared copies compare by address.
 */
export function sharedText(text: string): string {
  return text.length < SLICED_CHARACTERS_MIN ? text : sharedCopy(text);
}

/** The same however short it is, for a text that will be compared very often. */
export function sharedCopy(text: string): string {
  const holder: Record<string, true> = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0] as string;
}
