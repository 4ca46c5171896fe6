import { compileRegex } from '../regex/java-regex.ts';
import { compileTemplate } from '../string-format.ts';
import { declarer } from './signature.ts';

const { call, method } = declarer<typeof import('../strings.ts')>('functions/strings');
const like = declarer<typeof import('../like.ts')>('functions/like');
const masking = declarer<typeof import('../masking.ts')>('functions/masking');
const charsets = declarer<typeof import('../charsets.ts')>('functions/charsets');
const formatting = declarer<typeof import('../string-format.ts')>('functions/string-format');

/** For a call whose second argument is a regex and whose third is a replacement or a group. */
export const CHECKS_GROUPS = {
  validate([, pattern, use]: readonly unknown[]): void {
    if (typeof pattern !== 'string') return;
    if (typeof use === 'string') compileRegex(pattern).parseReplacement(use);
    if (typeof use === 'number') compileRegex(pattern).placeOf(use);
  },
};

function checkFormat([format, ...values]: readonly unknown[]): void {
  if (typeof format !== 'string') return;
  for (const slot of compileTemplate(format)) {
    if (typeof slot !== 'string' && slot.argument >= values.length)
      throw new Error(`The format needs a value number ${slot.argument + 1}`);
  }
}

export const STRING_FUNCTIONS = [
  call('SLEFT|maxLength(String, Integer): String', 'left', 'The first n characters.'),
  call('SRIGHT(String, Integer): String', 'dropLeft', 'What follows the first n characters.'),
  call(
    'MATCH(String, Regex): String',
    'firstMatch',
    "The first group of the regex's first match, or all of the match if it has no group. Null if there is no match.",
  ),
  call(
    'MATCH(String, Regex, Integer): String',
    'firstMatch',
    'That group of the first match.',
    CHECKS_GROUPS,
  ),
  like.call('LIKE(String, Like): Boolean', 'like', 'The LIKE operator.'),
  masking.call(
    'maskCreditCardNumber|maskPhoneNumber|maskSSN(String, MaskMode): String',
    'maskNumber',
    'ANONYMIZE_COMPLETELY makes each digit x, and ANONYMIZE_PARTIALLY all but the last four. Any other mode is a template, in which # keeps the character at its place.',
  ),
  masking.call(
    'maskEmailAddress(String, MaskMode): String',
    'maskEmailAddress',
    'As maskGeneric, but ANONYMIZE_PARTIALLY keeps the first character and the domain.',
  ),
  masking.call(
    'maskGeneric(String, MaskMode): String',
    'maskGeneric',
    'As maskCreditCardNumber, for every character.',
  ),

  method(
    'toString(Zone, Object): String',
    'javaText',
    'The value as Java writes it. A time is ISO 8601.',
  ),
  method('length(String): Integer', 'length', 'The number of UTF-16 units.'),
  method('isEmpty(String): Boolean', 'isEmpty', 'Whether it has no characters.'),
  method('isBlank(String): Boolean', 'isBlank', 'Whether it has nothing but white space.'),
  method('toUpperCase(String): String', 'upperCase', 'In capitals.'),
  method('toLowerCase(String): String', 'lowerCase', 'In small letters.'),
  method('trim(String): String', 'trim', 'Without spaces and control characters at its ends.'),
  method('strip(String): String', 'strip', 'Without white space at its ends.'),
  method('stripLeading(String): String', 'stripLeading', 'Without white space at its start.'),
  method('stripTrailing(String): String', 'stripTrailing', 'Without white space at its end.'),
  method('charAt(String, Integer): String', 'charAt', 'One character, counting from 0.'),
  method('substring(String, Integer): String', 'substring', 'From that place on, counting from 0.'),
  method(
    'substring(String, Integer, Integer): String',
    'substring',
    'From the first place up to the second.',
  ),
  method('concat(String, String): String', 'concat', 'The two joined.'),
  method('repeat(String, Integer): String', 'repeat', 'The text n times.'),
  method('contains(String, String): Boolean', 'contains', 'Whether the part is in it.'),
  method('endsWith(String, String): Boolean', 'endsWith', 'Whether it ends with the part.'),
  ...['', ', Integer'].flatMap((from) => [
    method(
      `startsWith(String, String${from}): Boolean`,
      'startsWith',
      'Whether the part is at its start, or at the place given.',
    ),
    method(
      `indexOf(String, String${from}): Integer`,
      'indexOf',
      'The first place of the part, or -1. A number is where to start.',
    ),
    method(
      `lastIndexOf(String, String${from}): Integer`,
      'lastIndexOf',
      'The last place of the part, or -1. A number is where to start.',
    ),
    method(
      `split(String, Regex${from}): String[]`,
      'split',
      'The pieces between matches. A positive number limits their count; a negative one keeps empty pieces at the end.',
    ),
  ]),
  method('equals(String, String?): Boolean', 'equalsText', 'Whether the two are the same text.'),
  method(
    'equalsIgnoreCase(String, String?): Boolean',
    'equalsIgnoringCase',
    'Whether the two differ in letter case at most.',
  ),
  method(
    'compareTo(String, String): Integer',
    'compare',
    'The difference of the first characters that differ, or of the lengths.',
  ),
  method(
    'compareToIgnoreCase(String, String): Integer',
    'compareIgnoringCase',
    'As compareTo, whatever the letter case.',
  ),
  method('hashCode(String): Integer', 'hashCode', "Java's hash of the text."),
  ...['', ', Charset'].flatMap((charset) => [
    charsets.method(
      `getBytes(String${charset}): Bytes`,
      'bytesOf',
      'The text in UTF-8, or in the charset named: UTF-8, ISO-8859-1 or US-ASCII.',
    ),
    charsets.call(
      `new String(Zone, Object${charset}): String`,
      'newString',
      'The text that bytes hold, with the charsets of getBytes. Any other value is converted.',
    ),
  ]),
  charsets.call('StandardCharsets.UTF_8(): String', 'utf8Name', "A charset's name."),
  charsets.call('StandardCharsets.ISO_8859_1(): String', 'latin1Name', "A charset's name."),
  charsets.call('StandardCharsets.US_ASCII(): String', 'asciiName', "A charset's name."),
  method(
    'replace(String, String, String): String',
    'replace',
    'With every occurrence of the part replaced. Neither is a regex.',
  ),
  method('matches(String, Regex): Boolean', 'matches', 'Whether the regex matches all of it.'),
  method(
    'replaceAll(String, Regex, String): String',
    'replaceAll',
    'With every match replaced. `$1` stands for a group.',
    CHECKS_GROUPS,
  ),
  method(
    'replaceFirst(String, Regex, String): String',
    'replaceFirst',
    'With the first match replaced.',
    CHECKS_GROUPS,
  ),

  call(
    'String.valueOf|Objects.toString(Zone, Object?): String',
    'javaText',
    'As toString, and `null` for null.',
  ),
  ...['Integer', 'Long', 'Float', 'Double', 'Boolean'].map((type) =>
    call(`${type}.toString(Zone, Object): String`, 'javaText', 'The value as text.'),
  ),
  call(
    'String.join(Zone, String, ...Object?): String',
    'join',
    'The values, or the elements of a list, with the first argument between them.',
  ),
  formatting.call(
    'String.format(Zone, Template, ...Object?): String',
    'format',
    "Java's format, with %s, %c, %d, %f, %e, %g, %x, %o and %b. In %x and %o, a negative number has 32 bits if it fits an Integer.",
    { validate: checkFormat },
  ),
  call(
    'Pattern.matches(Regex, String): Boolean',
    'patternMatches',
    'Whether the regex matches all of the text.',
  ),
].flat();
