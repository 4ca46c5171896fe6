import { elementAt } from '../../functions/core.ts';
import { toDouble, toInteger, toLong } from '../../values/convert.ts';
import type { Dynamic, WAEvent } from '../../values/dynamic.ts';
import { EventError } from '../../values/errors.ts';
import type { Long } from '../../values/long.ts';
import { RowEvent } from './row-event.ts';
import { shortRowAdvice } from './typed-rows.ts';

/** `event.data[index]`, which for delimited text spares making the other columns. */
export function columnAt(event: WAEvent, index: number): unknown {
  if (event.constructor !== RowEvent) return elementAt(event.data, index);
  return (event as RowEvent).column(index) ?? missingColumn(event, index);
}

/** `TO_INT(event.data[index])`. */
export function integerAt(event: WAEvent, index: number): number | null {
  const quick = event.constructor === RowEvent ? (event as RowEvent).quickWhole(index) : Number.NaN;
  return (quick | 0) === quick ? quick | 0 : toInteger(columnAt(event, index) as Dynamic);
}

/** `TO_LONG(event.data[index])`. */
export function longAt(event: WAEvent, index: number): Long | null {
  const quick = event.constructor === RowEvent ? (event as RowEvent).quickWhole(index) : Number.NaN;
  return Number.isNaN(quick) ? toLong(columnAt(event, index) as Dynamic) : quick;
}

/** `TO_DOUBLE(event.data[index])`. */
export function doubleAt(event: WAEvent, index: number): number | null {
  const quick =
    event.constructor === RowEvent ? (event as RowEvent).quickDouble(index) : Number.NaN;
  return Number.isNaN(quick) ? toDouble(columnAt(event, index) as Dynamic) : quick;
}

function missingColumn({ data, layout }: WAEvent, index: number): unknown {
  try {
    return elementAt(data, index);
  } catch (error) {
    if (!(error instanceof EventError)) throw error;
    throw new EventError(error.type, error.message + shortRowAdvice(data, layout));
  }
}
