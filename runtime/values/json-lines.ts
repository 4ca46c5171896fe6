// JSON lines written straight into bytes, which takes a third of the time that joining strings does.

import { isoText } from './calendar.ts';
import { type JsonWriter, jsonWriter } from './json-writer.ts';
import { viewOf } from './number-text.ts';
import type { Row, TqlType } from './types.ts';
import { MINUTE_MILLIS } from './zone.ts';

const INITIAL_BYTES = 64 * 1024;
const WORD_BYTES = 4;
/** More than a number or a time takes, with the word that `Label` may write too many. */
const SCALAR_BYTES_MAX = 40;
const UTF8_BYTES_PER_UNIT_MAX = 3;
/** Beyond this, Buffer's own copying is faster. */
const SHORT_TEXT_MAX = 128;
const WHOLE_MAX = 2 ** 31 - 1;
/** Amounts mostly have no more decimals than this, and finding a double's digits is slow. */
const DECIMALS = 4;
const DECIMAL_SCALE = 10 ** DECIMALS;
const [QUOTE, MINUS, POINT, ZERO, BACKSLASH] = [0x22, 0x2d, 0x2e, 0x30, 0x5c];

/** Constant text, ready to be copied a word at a time. */
class Label {
  readonly length: number;
  readonly words: Int32Array;

  constructor(text: string) {
    const bytes = Buffer.from(text);
    const padded = viewOf(Buffer.concat([bytes, Buffer.alloc(WORD_BYTES)]));
    this.length = bytes.length;
    this.words = Int32Array.from({ length: Math.ceil(bytes.length / WORD_BYTES) }, (_, index) =>
      padded.getInt32(index * WORD_BYTES, true),
    );
  }
}

const TIME_END = new Label('Z"');

interface Member {
  readonly label: Label;
  readonly form: 'number' | 'time' | 'text' | 'other';
  readonly write: JsonWriter;
  /** For times, which come in runs: the last one's minute, and its text up to the seconds. */
  minuteStart: number;
  minute: Label | undefined;
}

function memberOf(label: string, type: TqlType): Member {
  const forms: Partial<Record<TqlType['kind'], Member['form']>> = {
    Byte: 'number',
    Short: 'number',
    Integer: 'number',
    Long: 'number',
    Double: 'number',
    DateTime: 'time',
    String: 'text',
  };
  return {
    label: new Label(label),
    form: forms[type.kind] ?? 'other',
    write: jsonWriter(type),
    minuteStart: Number.NaN,
    minute: undefined,
  };
}

/** Gathers what `jsonWriter` would write. Each method below returns where its output ends. */
export class JsonLines {
  private bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  private view = viewOf(this.bytes);
  private length = 0;

  /** Adds a value's JSON between two texts. A value that raises adds nothing. */
  writerOf(type: TqlType, before: string, after: string): (value: unknown) => void {
    const whole = memberOf(before, type);
    const wholeEnd = new Label(after);
    const members = (type.kind === 'Record' ? type.fields : []).map((field, index) =>
      memberOf(`${index === 0 ? `${before}{` : ','}${JSON.stringify(field.name)}:`, field.type),
    );
    const recordEnd = new Label(`}${after}`);
    return (value) => {
      if (members.length === 0 || !value) {
        this.length = this.label(wholeEnd, this.member(whole, value, this.length));
        return;
      }
      let at = this.length;
      for (let index = 0; index < members.length; index++)
        at = this.member(members[index] as Member, (value as Row)[index], at);
      this.length = this.label(recordEnd, at);
    };
  }

  /** What has been added since the last call. The bytes are good until more is added. */
  take(): Uint8Array {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  private member(member: Member, value: unknown, start: number): number {
    const at = this.label(member.label, start);
    const { form } = member;
    let end = -1;
    if (typeof value === 'number') {
      if (form === 'number') end = this.number(value, at);
      else if (form === 'time') end = this.time(member, value, at);
    } else if (form === 'text' && typeof value === 'string') end = this.plainText(value, at);
    return end >= 0 ? end : this.json(member.write(value), at);
  }

  /** Leaves room for a scalar after it. */
  private label({ words, length }: Label, at: number): number {
    this.reserve(at, length + SCALAR_BYTES_MAX);
    const { view } = this;
    for (let index = 0; index < words.length; index++)
      view.setInt32(at + index * WORD_BYTES, words[index] as number, true);
    return at + length;
  }

  /** -1 for one with many digits. */
  private number(value: number, start: number): number {
    const size = Math.abs(value);
    const scaled = Math.round(size * DECIMAL_SCALE);
    // No other decimal of up to 15 digits gives the same double, so this is its shortest form.
    if (!(size < WHOLE_MAX && scaled / DECIMAL_SCALE === size)) return -1;
    const { bytes } = this;
    let at = start;
    if (value < 0) bytes[at++] = MINUS;
    const whole = size | 0;
    let count = 1;
    for (let limit = 10; limit <= whole; limit *= 10) count++;
    at = this.digits(whole, count, at);
    if (whole === size) return at;
    bytes[at] = POINT;
    at = this.digits((scaled - whole * DECIMAL_SCALE) | 0, DECIMALS, at + 1);
    while (bytes[at - 1] === ZERO) at--;
    return at;
  }

  private digits(value: number, count: number, start: number): number {
    const { bytes } = this;
    for (let at = start + count - 1, rest = value; at >= start; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = ZERO + rest - tens * 10;
      rest = tens;
    }
    return start + count;
  }

  /** -1 for the first of its minute, so that scattered times make no labels. */
  private time(member: Member, instant: number, start: number): number {
    const offset = instant - member.minuteStart;
    if (!(offset >= 0 && offset < MINUTE_MILLIS)) {
      member.minuteStart = Math.floor(instant / MINUTE_MILLIS) * MINUTE_MILLIS;
      member.minute = undefined;
      return -1;
    }
    member.minute ??= new Label(`"${isoText(instant).slice(0, -'00.000Z'.length)}`);
    const seconds = (offset / 1000) | 0;
    const at = this.digits(seconds, 2, this.label(member.minute, start));
    this.bytes[at] = POINT;
    return this.label(TIME_END, this.digits((offset | 0) - seconds * 1000, 3, at + 1));
  }

  /** -1 for a text that is long, or has anything but printable ASCII, or needs an escape. */
  private plainText(text: string, start: number): number {
    if (text.length > SHORT_TEXT_MAX) return -1;
    this.reserve(start, text.length + 2);
    const { bytes } = this;
    let at = start;
    bytes[at++] = QUOTE;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return -1;
      bytes[at++] = code;
    }
    bytes[at] = QUOTE;
    return at + 1;
  }

  private json(text: string, at: number): number {
    this.reserve(at, text.length * UTF8_BYTES_PER_UNIT_MAX);
    if (text.length > SCALAR_BYTES_MAX) return at + this.bytes.write(text, at);
    const { bytes } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) return at + bytes.write(text, at);
      bytes[at + index] = code;
    }
    return at + text.length;
  }

  private reserve(at: number, more: number): void {
    if (at + more <= this.bytes.length) return;
    const grown = Buffer.allocUnsafeSlow(2 * (at + more));
    this.bytes.copy(grown, 0, 0, at);
    this.bytes = grown;
    this.view = viewOf(grown);
  }
}
