// Patterns that are valid, but may not mean what their writer did.
import { likeRegex } from '../../runtime/functions/like.ts';
import type { Diagnostics } from '../diagnostics.ts';
import type { Span } from '../source.ts';
import { type Checked, childrenOf } from './checked.ts';

/** Two backslashes in the regex, so four in the file, before what one would have escaped. */
const DOUBLED_ESCAPE = /(?<!\\)\\\\(?:[dDsSwW](?![A-Za-z])|\[)/;

/** Looks at the literal patterns that a call is given. */
export function adviseOnPatterns(checked: Checked, span: Span, diagnostics: Diagnostics): Checked {
  for (const operand of childrenOf(checked)) {
    if (operand.kind !== 'constant') continue;
    const {
      factory,
      arguments: [pattern],
    } = operand.constant;
    if (factory.name === 'compileRegex' && DOUBLED_ESCAPE.test(String(pattern))) {
      diagnostics.warning(
        span,
        'regex-backslashes',
        'Four backslashes in a regex match one backslash in the text',
        "Striim's older pages write four where two are meant, as in '\\\\d' for a digit.",
      );
    }
    if (factory.name === 'compileLike' && likeRegex(String(pattern))) {
      diagnostics.note(
        span,
        'like-regex',
        'This LIKE pattern is read as a regex',
        "Two backslashes before a character make it plain, as in '%\\\\[ERROR\\\\]%'.",
      );
    }
  }
  return checked;
}
