import type { Piece } from '../text/piece.ts';
import { BLOCK, type Kernel, loadKernel, MARK_BYTES, MARKS_AT, TEXT_MAX } from './kernel.ts';

/** Stands for the characters that do not fit a byte, as does 0. */
const WIDE = 0xff;

/** One piece of text at a time as bytes, with the places of its delimiters or of its quotes. */
export class Marks {
  /** The piece that it holds now. */
  piece: Piece | undefined = undefined;
  /** A byte for each character. Four more may be read past the end. */
  readonly bytes: DataView;
  /** In order, and then the text's length. */
  readonly places: Int32Array;
  private readonly buffer: Buffer;

  constructor(private readonly kernel: Kernel) {
    const { buffer } = kernel.memory;
    this.bytes = new DataView(buffer);
    this.places = new Int32Array(buffer, MARKS_AT);
    this.buffer = Buffer.from(buffer);
  }

  take(piece: Piece, code: number): void {
    const { buffer, kernel } = this;
    const { text } = piece;
    if (piece.width === 1) buffer.write(text, 0, 'latin1');
    else {
      buffer.write(text, MARKS_AT, 'utf16le');
      kernel.narrow(text.length);
    }
    buffer.fill(0, text.length, text.length + BLOCK);
    this.places[(kernel.mark(text.length, code) - MARKS_AT) / MARK_BYTES] = text.length;
    this.piece = piece;
  }
}

/** Scanning is synchronous, so all parsers can share one of each. Null if it cannot be had. */
const shared: { delimiters?: Marks | null; quotes?: Marks | null } = {};

/** The marks of this piece, good until the next call of their kind; or null if it must be split without them. */
export function markAll(kind: keyof typeof shared, piece: Piece, character: string): Marks | null {
  const code = character.charCodeAt(0);
  if (piece.text.length > TEXT_MAX || code === 0 || code >= WIDE) return null;
  if (shared[kind] === undefined) {
    const kernel = loadKernel();
    shared[kind] = kernel ? new Marks(kernel) : null;
  }
  shared[kind]?.take(piece, code);
  return shared[kind];
}
