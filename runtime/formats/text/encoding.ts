// Text to bytes, for formatters.
import { quoted, raise } from '../../values/errors.ts';
import { findCharset, isMultibyteLegacy } from './charsets.ts';

export interface TextEncoding {
  /** Returns the text, or raises if the charset lacks one of its characters. */
  checked(text: string): string;
  bytes(text: string): Buffer;
}

/** Throws for a charset that cannot be written. */
export function textEncoding(name: string): TextEncoding {
  const charset = findCharset(name);
  const checked = (text: string): string => text;
  if (charset.name === 'utf-8') return { checked, bytes: (text) => Buffer.from(text) };
  if (charset.name.startsWith('utf-16')) {
    // As in Java, plain UTF-16 is big-endian and has a byte-order mark.
    const mark = /[lb]e$/i.test(name) ? '' : '\ufeff';
    const isLittleEndian = /le$/i.test(name);
    return {
      checked,
      bytes(text) {
        const bytes = Buffer.from(mark + text, 'utf16le');
        return isLittleEndian ? bytes : bytes.swap16();
      },
    };
  }
  if (isMultibyteLegacy(charset)) throw new Error(`tqlc reads ${name}, and cannot write it`);

  const codes = new Map<string, number>();
  for (let code = 0; code < (/ascii/i.test(name) ? 0x80 : 0x100); code++)
    codes.set(charset.decode(Buffer.of(code)).text, code);
  return {
    checked(text) {
      for (const character of text) {
        if (codes.has(character)) continue;
        raise('InvalidDataException', `The charset ${name} has no ${quoted(character)}`);
      }
      return text;
    },
    bytes: (text) =>
      Buffer.from(Uint8Array.from(text, (character) => codes.get(character) ?? 0x3f)),
  };
}
