import type { DocumentInfo, RecordSink } from '../format.ts';
import { Finder } from '../text/finder.ts';
import type { Piece } from '../text/piece.ts';
import { type RowEnds, RowScanner } from '../text/rows.ts';
import { CellSplitter } from './cells.ts';
import { plainDelimiter } from './dialect.ts';
import { fitToHeader, reviseHeader, takeHeader, titleFault } from './header.ts';
import { type Marks, markDelimiters } from './marks.ts';
import { RowEvent, type RowSource } from './row-event.ts';
import { type DsvRules, type DsvState, isBlank } from './rules.ts';
import { lastLine, totalLabelOf, totalWarning } from './total-row.ts';

const SPACE = 0x20;
const UNMARKED = -1;
/** Excel's way to name the delimiter, on the first line. */
const DELIMITER_LINE = /^"?sep=(.)"?$/i;

export class DsvScanner extends RowScanner<DsvState> {
  /** No row still to come has a delimiter before this one. */
  private nextMark = 0;

  constructor(
    state: DsvState,
    document: DocumentInfo,
    private readonly rules: DsvRules,
  ) {
    super(state, document, rules.dialect.rowDelimiters);
    if (state.fault) reviseHeader(state, rules);
  }

  override scan(piece: Piece, sink: RecordSink): number {
    const taken = super.scan(piece, sink);
    if (this.document.isFile) this.watchForTotal(piece, taken);
    return taken;
  }

  /** Only the last row of each piece is looked at, which costs the other rows nothing. */
  private watchForTotal({ text, isFinal }: Piece, taken: number): void {
    const { state, rules } = this;
    const line = lastLine(text, taken);
    if (line !== undefined) {
      const isComment = rules.comment !== undefined && line.startsWith(rules.comment);
      state.totalLabel = isComment ? null : totalLabelOf(line);
    }
    if (!(isFinal && state.totalLabel)) return;
    rules.warn?.(totalWarning(this.document.metadata.get('FileName'), state.totalLabel));
    state.totalLabel = null;
  }

  protected scanRows(piece: Piece, start: number, ends: RowEnds, sink: RecordSink): number {
    const { state, rules } = this;
    const { text } = piece;
    const { delimiters } = state;
    const dialect = delimiters ? { ...rules.dialect, delimiters } : rules.dialect;
    const splitter = new CellSplitter(piece, ends, dialect);
    const delimiter = plainDelimiter(dialect);
    const quotes = new Finder(text, dialect.openingQuotes);
    // A message is often one line, and a first line always takes the long way.
    const hasLaterLines = state.line > 1 || text.slice(0, -1).includes('\n');
    const mayBePlain = hasLaterLines && !piece.isDamaged && !rules.toRow;
    const marks = delimiter && mayBePlain ? markDelimiters(piece, delimiter) : null;
    this.nextMark = 0;
    let source = {
      piece,
      delimiter: delimiter ?? '',
      marks,
      document: this.document,
      layout: state.layout,
      pools: rules.pools,
    };
    let at = start;
    while (at < text.length) {
      if (source.layout !== state.layout) source = { ...source, layout: state.layout };
      if (marks && this.expectsPlainRows())
        at = this.scanPlainRows(marks, at, quotes.next(at), source, ends, sink);
      const end = at < text.length ? ends.next(at) : -1;
      if (end < 0) break;
      const named = state.line === 1 ? DELIMITER_LINE.exec(text.slice(at, end))?.[1] : undefined;
      if (named) {
        state.delimiters = [named];
      } else if (!this.isPassedOver(text, at)) {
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
      if (state.delimiters !== delimiters) return this.scanRows(piece, at, ends, sink);
    }
    return at;
  }

  private expectsPlainRows(): boolean {
    const { state, rules } = this;
    return (
      state.line > 1 &&
      state.line >= rules.firstLine &&
      state.line >= rules.headerLine &&
      (state.layout !== null || !rules.hasHeader) &&
      !(state.mayBeTitle || state.fault)
    );
  }

  /** The hot loop. It stops at the first row that needs a closer look, at `quoteAt` at the latest. */
  private scanPlainRows(
    { places }: Marks,
    start: number,
    quoteAt: number,
    source: RowSource,
    ends: RowEnds,
    sink: RecordSink,
  ): number {
    const { state, rules } = this;
    const { piece, delimiter, layout } = source;
    const { text } = piece;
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
      let mark = this.nextMark;
      while ((places[mark] as number) < at) mark++;
      const firstMark = mark;
      while ((places[mark] as number) < end) mark++;
      this.nextMark = mark;
      const markCount = mark - firstMark;
      if (width > 0 && markCount + 1 !== width) break;
      sink.event(new RowEvent(source, at, end, piece.offsetAt(at), null, firstMark, markCount));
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
    if (cells.every(isBlank) && !rules.dialect.openingQuotes.some((open) => row.includes(open)))
      return;
    const damage = piece.damageIn(row);
    if (rules.hasHeader && state.layout === null) {
      takeHeader(cells, state, rules);
      if (damage) this.reject(sink, damage, row);
      return;
    }
    const fault =
      damage ?? state.fault ?? titleFault(cells, state, rules) ?? fitToHeader(cells, state, rules);
    if (fault) {
      this.reject(sink, fault, row);
      return;
    }
    let event: unknown;
    try {
      event =
        rules.toRow?.(cells, state.layout) ??
        new RowEvent(source, start, end, piece.offsetAt(start), cells, 0, UNMARKED);
    } catch (error) {
      this.reject(sink, error, row);
      return;
    }
    sink.event(event);
  }
}
