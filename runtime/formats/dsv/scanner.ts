import { Layout } from '../../values/dynamic.ts';
import type { Row } from '../../values/types.ts';
import type { DocumentInfo, RecordSink } from '../format.ts';
import { Finder } from '../text/finder.ts';
import type { Piece } from '../text/piece.ts';
import { FIRST_ROW, type RowEnds, RowScanner, type RowState } from '../text/rows.ts';
import { CellSplitter } from './cells.ts';
import { type Dialect, delimiterAdvice, plainDelimiter } from './dialect.ts';
import { RowEvent, type RowSource } from './row-event.ts';

const SPACE = 0x20;
/** A header is looked for this far below what may be a title. */
const TITLE_LINES_MAX = 10;
/** Excel's way to name the delimiter, on the first line. */
const DELIMITER_LINE = /^"?sep=(.)"?$/i;

export interface DsvRules {
  readonly dialect: Dialect;
  readonly hasHeader: boolean;
  /** The lines before these are passed over. */
  readonly headerLine: number;
  readonly firstLine: number;
  readonly comment: string | undefined;
  readonly raggedRows: 'check' | 'keep' | 'pad' | 'reject';
  /** Makes a typed event of a row's cells, or raises. */
  readonly toRow: ((cells: string[], layout: Layout | null) => Row) | undefined;
}

export interface DsvState extends RowState {
  layout: Layout | null;
  /** Whether the header has just one name, and no row has yet shown that to be right. */
  mayBeTitle: boolean;
  /** What the file says its delimiter is. */
  delimiter: string | null;
  /** Why no row can be read. */
  fault: string | null;
}

export const DSV_START: DsvState = {
  ...FIRST_ROW,
  layout: null,
  mayBeTitle: false,
  delimiter: null,
  fault: null,
};

function isBlank(cell: string): boolean {
  // Old programs end a file with Ctrl-Z.
  return cell.trim() === '' || cell === '\x1a';
}

export class DsvScanner extends RowScanner<DsvState> {
  constructor(
    state: DsvState,
    document: DocumentInfo,
    private readonly rules: DsvRules,
  ) {
    super(state, document, rules.dialect.rowDelimiters);
  }

  protected scanRows(piece: Piece, start: number, ends: RowEnds, sink: RecordSink): number {
    const { state, rules } = this;
    const { text } = piece;
    const dialect = state.delimiter
      ? { ...rules.dialect, delimiters: [state.delimiter] }
      : rules.dialect;
    const splitter = new CellSplitter(piece, ends, dialect);
    const delimiter = plainDelimiter(dialect);
    const quotes = new Finder(
      text,
      dialect.quotes.map(([open]) => open),
    );
    let source = {
      text,
      delimiter: delimiter ?? '',
      document: this.document,
      layout: state.layout,
    };
    let at = start;
    while (at < text.length) {
      if (source.layout !== state.layout) source = { ...source, layout: state.layout };
      if (delimiter && this.expectsPlainRows(piece))
        at = this.scanPlainRows(piece, at, quotes.next(at), source, ends, sink);
      const end = at < text.length ? ends.next(at) : -1;
      if (end < 0) break;
      const named = state.line === 1 ? DELIMITER_LINE.exec(text.slice(at, end))?.[1] : undefined;
      if (named) {
        state.delimiter = named;
        state.line++;
        return this.scanRows(piece, ends.after, ends, sink);
      }
      if (!this.isPassedOver(text, at)) {
        const cells = splitter.split(at, end);
        if (cells === 'unfinished') break;
        if (cells === 'unclosed') this.rejectOpenQuote(sink, text.slice(at, ends.next(at)));
        else {
          this.take(cells, piece, at, splitter.end, source, sink);
          state.line += splitter.innerLines;
        }
      }
      state.line++;
      at = ends.after;
    }
    return at;
  }

  private expectsPlainRows({ isDamaged }: Piece): boolean {
    const { state, rules } = this;
    return (
      state.line > 1 &&
      state.line >= rules.firstLine &&
      state.line >= rules.headerLine &&
      (state.layout !== null || !rules.hasHeader) &&
      !(state.mayBeTitle || state.fault || isDamaged || rules.toRow)
    );
  }

  /** The hot loop. It stops at the first row that needs a closer look, at `quoteAt` at the latest. */
  private scanPlainRows(
    piece: Piece,
    start: number,
    quoteAt: number,
    source: RowSource,
    ends: RowEnds,
    sink: RecordSink,
  ): number {
    const { state, rules } = this;
    const { text, delimiter, layout } = source;
    const delimiterCode = delimiter.charCodeAt(0);
    const commentCode = rules.comment?.charCodeAt(0) ?? -1;
    const width = layout && rules.raggedRows !== 'keep' ? layout.columns.length : 0;
    let at = start;
    while (at < text.length) {
      const end = ends.next(at);
      if (end < 0 || end > quoteAt) break;
      // A blank row starts with a blank or a delimiter, and blanks beyond ASCII are rare.
      const first = text.charCodeAt(at);
      if (end === at || first <= SPACE || first === delimiterCode || first === commentCode) break;
      if (first > 0x7f && isBlank(text[at] as string)) break;
      if (width > 0 && countCells(text, at, end, delimiter) !== width) break;
      sink.event(new RowEvent(source, at, end, piece.offsetAt(at), null));
      state.line++;
      at = ends.after;
    }
    return at;
  }

  private isPassedOver(text: string, at: number): boolean {
    const { line, layout } = this.state;
    const { headerLine, firstLine, comment } = this.rules;
    if (line === headerLine) return false;
    if (line < headerLine || (comment !== undefined && text.startsWith(comment, at))) return true;
    return line < firstLine && (layout !== null || !this.rules.hasHeader);
  }

  private take(
    cells: string[],
    piece: Piece,
    start: number,
    end: number,
    source: RowSource,
    sink: RecordSink,
  ): void {
    const { state, rules } = this;
    const row = piece.text.slice(start, end);
    // A row of quoted empty cells was written on purpose.
    if (cells.every(isBlank) && !rules.dialect.quotes.some(([open]) => row.includes(open))) return;
    const damage = piece.damageIn(row);
    if (rules.hasHeader && state.layout === null) {
      this.takeHeader(cells);
      if (damage) this.reject(sink, damage, row);
      return;
    }
    const fault = damage ?? state.fault ?? this.titleFault(cells) ?? this.fitToHeader(cells);
    if (fault) {
      this.reject(sink, fault, row);
      return;
    }
    let event: unknown;
    try {
      event =
        rules.toRow?.(cells, state.layout) ??
        new RowEvent(source, start, end, piece.offsetAt(start), cells);
    } catch (error) {
      this.reject(sink, error, row);
      return;
    }
    sink.event(event);
  }

  private takeHeader(cells: readonly string[]): void {
    const { state, rules } = this;
    const names = cells.map((cell) => cell.trim().replace(/^"(.*)"$/s, '$1'));
    state.layout = new Layout(names.map((name) => ({ name })));
    const isSplit = rules.dialect.splitsMax > 0;
    state.mayBeTitle = isSplit && rules.headerLine === 0 && names.slice(1).every(isBlank);
    const isOneName = isSplit && cells.length === 1;
    const advice = isOneName && !this.hasOwnDelimiter(cells) ? delimiterAdvice(cells[0]) : '';
    if (advice)
      state.fault = `The header has one column. ${advice}. If the file has just one, set nocolumndelimiter: true; if the header is not line ${state.line}, set headerlineno`;
  }

  /** Then it was quoted, and is one column on purpose. */
  private hasOwnDelimiter([cell = '']: readonly string[]): boolean {
    return this.rules.dialect.delimiters.some((delimiter) => cell.includes(delimiter));
  }

  /** A wide row under a header with one name is the real header, so the rows below it are read. */
  private titleFault(cells: readonly string[]): string | undefined {
    const { state } = this;
    if (!state.mayBeTitle) return undefined;
    state.mayBeTitle = state.line < TITLE_LINES_MAX;
    if (cells.slice(1).every(isBlank) || this.rules.raggedRows === 'keep') return undefined;
    this.takeHeader(cells);
    return `This row is taken for the header, because the first has one column and seems to be a title. Set headerlineno: ${state.line} if so, and raggedrows: 'keep' if not`;
  }

  /** Makes the row as wide as the header where that loses nothing, or says why it cannot. */
  private fitToHeader(cells: string[]): string | undefined {
    const { raggedRows, dialect } = this.rules;
    const width = this.state.layout?.columns.length;
    if (width === undefined || width === cells.length || raggedRows === 'keep') return undefined;
    const counts = `The row has ${cells.length} columns, and the header has ${width}`;
    if (raggedRows === 'reject') return `${counts}. raggedrows: 'pad' or 'keep' would take it`;
    if (cells.length < width) {
      while (raggedRows === 'pad' && cells.length < width) cells.push('');
      return undefined;
    }
    if (!cells.slice(width).every(isBlank))
      return `${counts}. Is a value with ${JSON.stringify(dialect.delimiters[0])} in it not quoted? To take such rows as they are, set raggedrows: 'keep'`;
    cells.length = width;
    return undefined;
  }
}

function countCells(text: string, start: number, end: number, delimiter: string): number {
  let count = 1;
  for (let at = text.indexOf(delimiter, start); at >= 0 && at < end; count++)
    at = text.indexOf(delimiter, at + 1);
  return count;
}
