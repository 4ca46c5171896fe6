// Bytes to text. What a charset cannot decode becomes half a surrogate pair, which no valid text
// has, so that only the record which holds it is rejected.
import { isAscii, isUtf8 } from 'node:buffer';

export interface Decoded {
  readonly text: string;
  /** The bytes that each of its characters took, or 0 if that varies or some are undecodable. */
  readonly width: number;
}

export interface Charset {
  readonly name: string;
  /** How many of these bytes can be decoded without seeing the next. */
  complete(bytes: Buffer): number;
  decode(bytes: Buffer): Decoded;
  byteLength(text: string, mayBeDamaged: boolean): number;
}

export const UNDECODABLE = /\p{Surrogate}/u;
const EVERY_UNDECODABLE = /\p{Surrogate}/gu;
const UNDECODABLE_MARK = '\udcff';
const MULTIBYTE = ['shift_jis', 'euc-jp', 'euc-kr', 'gbk', 'gb18030', 'big5'];
/** In those charsets, no smaller byte is ever part of a longer character. */
const TRAIL_BYTE_MIN = 0x30;
const UNSPLIT_BYTES_MAX = 1024 * 1024;

function sequenceLength(lead: number): number {
  if (lead < 0xc0) return 1;
  if (lead < 0xe0) return 2;
  return lead < 0xf0 ? 3 : 4;
}

function decodeDamagedUtf8(bytes: Buffer): string {
  let text = '';
  let start = 0;
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at] as number;
    const length = sequenceLength(lead);
    if (lead < 0x80 || isUtf8(bytes.subarray(at, at + length))) at += length;
    else {
      text += bytes.toString('utf8', start, at) + UNDECODABLE_MARK;
      start = ++at;
    }
  }
  return text + bytes.toString('utf8', start);
}

const UTF_8: Charset = {
  name: 'utf-8',
  complete(bytes) {
    for (let back = 1; back <= Math.min(3, bytes.length); back++) {
      const byte = bytes[bytes.length - back] as number;
      if (byte < 0x80) break;
      if (byte >= 0xc0) return sequenceLength(byte) > back ? bytes.length - back : bytes.length;
    }
    return bytes.length;
  },
  decode(bytes) {
    if (isAscii(bytes)) return { text: bytes.toString('latin1'), width: 1 };
    return { text: isUtf8(bytes) ? bytes.toString() : decodeDamagedUtf8(bytes), width: 0 };
  },
  byteLength(text, mayBeDamaged) {
    const marks = mayBeDamaged ? (text.match(EVERY_UNDECODABLE)?.length ?? 0) : 0;
    // A mark stands for one byte, and Buffer counts three.
    return Buffer.byteLength(text) - 2 * marks;
  },
};

function utf16(name: 'utf-16le' | 'utf-16be'): Charset {
  const isBigEndian = name === 'utf-16be';
  return {
    name,
    complete(bytes) {
      const even = bytes.length - (bytes.length % 2);
      const high = bytes[even - (isBigEndian ? 2 : 1)] ?? 0;
      return high >= 0xd8 && high <= 0xdb ? even - 2 : even;
    },
    decode(bytes) {
      const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
      const whole = (isBigEndian ? Buffer.from(units).swap16() : units).toString('utf16le');
      const text = units.length < bytes.length ? whole + UNDECODABLE_MARK : whole;
      return { text, width: UNDECODABLE.test(text) ? 0 : 2 };
    },
    byteLength: (text) => text.length * 2,
  };
}

function legacy(name: string): Charset {
  const isMultibyte = MULTIBYTE.includes(name);
  return {
    name,
    complete(bytes) {
      if (!isMultibyte || bytes.length > UNSPLIT_BYTES_MAX) return bytes.length;
      return bytes.findLastIndex((byte) => byte < TRAIL_BYTE_MIN) + 1;
    },
    decode(bytes) {
      if (isAscii(bytes)) return { text: bytes.toString('latin1'), width: 1 };
      // Without `stream`, some releases of Node read windows-1252 as ISO 8859-1.
      const decoder = new TextDecoder(name);
      const text = decoder.decode(bytes, { stream: true }) + decoder.decode();
      return { text: text.replaceAll('\ufffd', UNDECODABLE_MARK), width: 0 };
    },
    byteLength: (text) => text.length + (isMultibyte ? text.replace(/\p{ASCII}/gu, '').length : 0),
  };
}

/** Java's spellings, where the web's differ. */
function webLabel(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/^utf[-_]?(8|16)[-_]?(le|be|)(?:[-_]?(?:bom|sig))?$/, 'utf-$1$2')
    .replace(/^iso[-_]?8859[-_]/, 'iso-8859-')
    .replace(/^latin[-_]/, 'latin')
    .replace(/^(?:cp|ms|windows)-?(874|125\d)$/, 'windows-$1')
    .replace(/^(?:cp|ms)932$/, 'shift_jis')
    .replace(/^(?:cp|ms)936$/, 'gbk')
    .replace(/^mac-?roman$/, 'macintosh')
    .replace(/^euc_/, 'euc-');
}

const known = new Map<string, Charset>([
  ['utf-8', UTF_8],
  ['utf-16le', utf16('utf-16le')],
  ['utf-16be', utf16('utf-16be')],
]);

/** Throws for a name that it does not know. */
export function findCharset(name: string): Charset {
  const found = known.get(name);
  if (found) return found;
  let encoding = '';
  try {
    encoding = new TextDecoder(webLabel(name)).encoding;
  } catch {
    // Reported below, in words that help.
  }
  if (encoding === '' || encoding === 'iso-2022-jp') {
    throw new Error(
      `${JSON.stringify(name)} is not a charset that tqlc knows, such as UTF-8, UTF-16, windows-1252, ISO-8859-2 or Shift_JIS`,
    );
  }
  const charset = known.get(encoding) ?? legacy(encoding);
  known.set(name, charset);
  return charset;
}

export function isMultibyteLegacy({ name }: Charset): boolean {
  return MULTIBYTE.includes(name);
}
