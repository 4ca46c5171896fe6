import { StringDecoder } from 'node:string_decoder';
import { EventError } from '../values/errors.ts';
import { type DocumentParser, RECORD_CHARACTERS_MAX, type RecordSink } from './format.ts';

/** Takes the whole records at the start of `text`, and returns how many characters they span. */
export type Scanner = (text: string, isFinal: boolean, sink: RecordSink) => number;

/** A UTF-8 document whose records a scanner finds. `state` is the scanner's own, and is saved with it. */
export function textDocument<State>(
  saved: unknown,
  initial: State,
  scanner: (state: State) => Scanner,
): DocumentParser {
  let [rest, state] = (saved as [Buffer, State] | undefined) ?? [Buffer.alloc(0), initial];
  const scan = scanner(state);
  const take = (bytes: Buffer, isFinal: boolean, sink: RecordSink) => {
    const text = new StringDecoder().write(bytes);
    rest = bytes.subarray(Buffer.byteLength(text.slice(0, scan(text, isFinal, sink))));
    if (rest.length > RECORD_CHARACTERS_MAX)
      throw new EventError('InvalidDataException', 'A record is too long');
  };
  return {
    write: (bytes, sink) => take(Buffer.concat([rest, bytes]), false, sink),
    end: (sink) => take(rest, true, sink),
    save: () => [rest, state],
  };
}
