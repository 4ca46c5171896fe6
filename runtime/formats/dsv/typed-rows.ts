import { rowConverter } from '../../values/boxing.ts';
import type { Image, Layout } from '../../values/dynamic.ts';
import { raise } from '../../values/errors.ts';
import type { RecordType, Row } from '../../values/types.ts';
import type { Zone } from '../../values/zone.ts';
import { delimiterAdvice } from './dialect.ts';

/** What may mend a row that has too few columns: sentences that follow a message, or `''`. */
export function shortRowAdvice(cells: Image, layout: Layout | null): string {
  if (layout && cells.length < layout.columns.length)
    return `. The header has ${layout.columns.length}: raggedrows: 'pad' fills short rows with empty columns`;
  const advice = layout ? '' : delimiterAdvice(cells[0]);
  if (advice) return `. ${advice}`;
  return cells.length === 1 ? '. If it is a title, set headerlineno or linenumber' : '';
}

/** Fills a type's fields from columns, by position. */
export function typedRowReader(
  type: RecordType,
  zone: Zone,
): (cells: Image, layout: Layout | null) => Row {
  const convert = rowConverter(type, zone);
  const { length } = type.fields;
  return (cells, layout) => {
    if (cells.length >= length) return convert(cells);
    return raise(
      'InvalidDataException',
      `The row has ${cells.length} columns, and ${type.name} has ${length} fields${shortRowAdvice(cells, layout)}`,
    );
  };
}
