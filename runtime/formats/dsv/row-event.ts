import { type DynamicMap, type Image, type Layout, WAEvent } from '../../values/dynamic.ts';
import type { DocumentInfo } from '../format.ts';
import { recordMetadata } from '../text/piece.ts';
import { TextPool } from '../text/pool.ts';

/** A pool in use takes half a megabyte. */
const POOLED_COLUMNS_MAX = 32;
/** A row that is read from its start more often than this is cheaper to split. */
const REWINDS_MAX = 4;

/** What the rows of one piece of text share. */
export interface RowSource {
  readonly text: string;
  /** The same, where it is ASCII and long enough for pools to pay. */
  readonly bytes: DataView | null;
  /** One character. */
  readonly delimiter: string;
  readonly document: DocumentInfo;
  readonly layout: Layout | null;
  /** By column, for those that have been read. */
  readonly pools: (TextPool | undefined)[];
}

/**
 * A WAEvent that makes its `data` and `metadata` only when they are asked for. Most queries read
 * a few columns by number, and `column` cuts just those out of the text.
 */
export class RowEvent implements WAEvent {
  private madeMetadata: DynamicMap | null = null;
  /** The next column that `column` would come to, and where it starts. */
  private nextColumn = 0;
  private nextStart: number;
  private rewinds = 0;

  constructor(
    private readonly source: RowSource,
    private readonly start: number,
    private readonly end: number,
    private readonly offset: number,
    /** Null for a row without quotes, whose cells lie between its delimiters. */
    private cells: Image | null,
  ) {
    this.nextStart = start;
  }

  get data(): Image {
    this.cells ??= this.source.text.slice(this.start, this.end).split(this.source.delimiter);
    return this.cells;
  }

  get metadata(): DynamicMap {
    this.madeMetadata ??= recordMetadata(this.source.document, this.offset);
    return this.madeMetadata;
  }

  get layout(): Layout | null {
    return this.source.layout;
  }

  get before(): null {
    return null;
  }

  get userdata(): null {
    return null;
  }

  /** `data[index]`. */
  column(index: number): Image[number] {
    if (index < this.nextColumn && this.rewinds++ < REWINDS_MAX) {
      this.nextColumn = 0;
      this.nextStart = this.start;
    }
    if (this.cells !== null || index < this.nextColumn) return this.data[index];
    const { text, bytes, delimiter, pools } = this.source;
    const { end } = this;
    let start = this.nextStart;
    for (let skipped = this.nextColumn; skipped < index && start <= end; skipped++)
      start = text.indexOf(delimiter, start) + 1 || end + 1;
    if (start > end) return undefined;
    const found = text.indexOf(delimiter, start);
    const stop = found < 0 || found > end ? end : found;
    this.nextColumn = index + 1;
    this.nextStart = stop + 1;
    if (bytes === null || index >= POOLED_COLUMNS_MAX) return text.slice(start, stop);
    pools[index] ??= new TextPool();
    return pools[index].slice(text, bytes, start, stop);
  }
}

// With `extends`, WAEvent's own fields would hide the accessors.
Object.setPrototypeOf(RowEvent.prototype, WAEvent.prototype);
