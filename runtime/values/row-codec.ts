// For long runs of similar events: what a row shares with those before it is not written again.
import { Tag } from './codec-tags.ts';
import { Decoder } from './decoder.ts';
import { Encoder } from './encoder.ts';
import { sharedText } from './shared-text.ts';

/** A text's number takes two bytes. */
const KNOWN_TEXTS_MAX = 1 << 14;
const KNOWN_TEXT_LENGTH_MAX = 64;
const NO_ROW: readonly unknown[] = [];

/** One frame's keys are mostly the next one's, and finding a text here is faster than sharing it anew. */
const recentlyShared = new Map<string, string>();

function sharedAgain(text: string): string {
  const known = recentlyShared.get(text);
  if (known !== undefined) return known;
  if (recentlyShared.size >= KNOWN_TEXTS_MAX) recentlyShared.clear();
  const shared = sharedText(text);
  recentlyShared.set(shared, shared);
  return shared;
}

export class RowEncoder extends Encoder {
  private readonly texts = new Map<string, number>();
  private previous = NO_ROW;

  writeEvent(event: unknown): void {
    if (!Array.isArray(event)) {
      this.write(event);
      return;
    }
    const { previous } = this;
    this.reserveScalar();
    this.counted(Tag.row, event.length);
    for (let index = 0; index < event.length; index++) {
      const value: unknown = event[index];
      this.reserveScalar();
      // 0 and -0 are equal, and not the same.
      const isSame = index < previous.length && value === previous[index] && value !== 0;
      if (typeof value !== 'number' && typeof value !== 'string') this.write(value);
      else if (isSame) this.tag(Tag.same);
      else if (typeof value === 'number') this.writeNumber(value);
      else this.writeField(value);
    }
    this.previous = event;
  }

  private writeField(text: string): void {
    const { texts } = this;
    if (text.length <= KNOWN_TEXT_LENGTH_MAX) {
      const known = texts.get(text);
      if (known !== undefined) {
        this.counted(Tag.textAgain, known);
        return;
      }
      if (texts.size < KNOWN_TEXTS_MAX) {
        texts.set(text, texts.size);
        this.tag(Tag.textFirst);
      }
    }
    this.write(text);
  }
}

export class RowDecoder extends Decoder {
  private readonly texts: string[] = [];
  /** Sharing is dear, so only texts that recur get it. They are likely to be keys. */
  private readonly isShared: boolean[] = [];
  private previous = NO_ROW;

  readEvent(): unknown {
    if (!this.takeTag(Tag.row)) return this.read();
    const { previous } = this;
    const row = new Array<unknown>(this.count());
    for (let index = 0; index < row.length; index++) {
      if (this.takeTag(Tag.same)) row[index] = previous[index];
      else if (this.takeTag(Tag.textAgain)) row[index] = this.knownText(this.count());
      else if (this.takeTag(Tag.textFirst)) row[index] = this.newText();
      else row[index] = this.read();
    }
    this.previous = row;
    return row;
  }

  private newText(): string {
    const text = this.read<string>();
    this.texts.push(text);
    this.isShared.push(false);
    return text;
  }

  private knownText(index: number): string {
    if (!this.isShared[index]) {
      this.texts[index] = sharedAgain(this.texts[index] as string);
      this.isShared[index] = true;
    }
    return this.texts[index] as string;
  }
}
