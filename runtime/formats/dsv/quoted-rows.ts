// The fast way through rows whose quotes do nothing but enclose cells.
import type { Marks } from './marks.ts';

/** Walks through the quotes of one piece, in step with its delimiters. */
export class QuotedRows {
  /** No row still to come has a quote before this one. */
  private nextQuote = 0;

  constructor(
    private readonly delimiters: Marks,
    private readonly quotes: Marks,
    private readonly delimiter: number,
  ) {}

  /**
   * Strikes the delimiters inside quotes out of the row's marks, and returns how many are left.
   * -1 if a quote is doubled, unclosed or inside a cell. The row's marks are then of no more use.
   */
  separate(start: number, end: number, firstMark: number, markCount: number): number {
    const { bytes, places: marks } = this.delimiters;
    const quotes = this.quotes.places;
    const marksEnd = firstMark + markCount;
    let quote = this.nextQuote;
    while ((quotes[quote] as number) < start) quote++;
    let read = firstMark;
    let kept = firstMark;
    for (let open = quotes[quote] as number; open < end; open = quotes[quote] as number) {
      const close = quotes[quote + 1] as number;
      if (close >= end) return -1;
      if (open > start && bytes.getUint8(open - 1) !== this.delimiter) return -1;
      if (close + 1 < end && bytes.getUint8(close + 1) !== this.delimiter) return -1;
      while ((marks[read] as number) < open) marks[kept++] = marks[read++] as number;
      while ((marks[read] as number) < close) read++;
      quote += 2;
      this.nextQuote = quote;
    }
    while (read < marksEnd) marks[kept++] = marks[read++] as number;
    return kept - firstMark;
  }
}

/** The cells of a row that `separate` has accepted, for when its marks are gone. */
export function splitQuoted(
  row: string,
  delimiter: string,
  quote: string,
  trimsQuotes: boolean,
): string[] {
  const cells: string[] = [];
  for (let at = 0, end = -1; end < row.length; at = end + 1) {
    const isQuoted = row[at] === quote;
    end = isQuoted ? row.indexOf(quote, at + 1) + 1 : row.indexOf(delimiter, at);
    if (end < 0) end = row.length;
    cells.push(isQuoted && trimsQuotes ? row.slice(at + 1, end - 1) : row.slice(at, end));
  }
  return cells;
}
