import { elementAt } from '../../functions/core.ts';
import type { WAEvent } from '../../values/dynamic.ts';
import { EventError } from '../../values/errors.ts';
import { RowEvent } from './row-event.ts';
import { shortRowAdvice } from './typed-rows.ts';

/** `event.data[index]`, which for delimited text spares making the other columns. */
export function columnAt(event: WAEvent, index: number): unknown {
  if (event.constructor !== RowEvent) return elementAt(event.data, index);
  return (event as RowEvent).column(index) ?? missingColumn(event, index);
}

function missingColumn({ data, layout }: WAEvent, index: number): unknown {
  try {
    return elementAt(data, index);
  } catch (error) {
    if (!(error instanceof EventError)) throw error;
    throw new EventError(error.type, error.message + shortRowAdvice(data, layout));
  }
}
