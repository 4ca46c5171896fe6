import { EventError } from '../values/errors.ts';
import { type Parser, parseMessage, RECORD_CHARACTERS_MAX, type RecordSink } from './format.ts';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;

interface Saved {
  readonly rest: Uint8Array;
  /** Whether `rest` is the start of a line that is too long, whose other bytes are dropped. */
  readonly isTooLong: boolean;
}

/** Reads a file as a message reader's input: each line is a message of its own. */
export function lineMessages(parser: Parser): Parser {
  return {
    open({ metadata }, saved) {
      const before = saved as Saved | undefined;
      let parts = before ? [before.rest] : [];
      let length = before?.rest.length ?? 0;
      let isTooLong = before?.isTooLong ?? false;

      const add = (bytes: Uint8Array): void => {
        const kept = bytes.subarray(0, RECORD_CHARACTERS_MAX - length);
        isTooLong ||= kept.length < bytes.length;
        if (kept.length > 0) parts.push(Buffer.from(kept));
        length += kept.length;
      };
      const finishLine = async (sink: RecordSink): Promise<void> => {
        const whole = Buffer.concat(parts);
        const line = whole.at(-1) === CARRIAGE_RETURN ? whole.subarray(0, -1) : whole;
        if (isTooLong) {
          const message = `A line is longer than ${RECORD_CHARACTERS_MAX} bytes`;
          sink.reject(new EventError('InvalidDataException', message), line.toString());
        } else if (line.some((byte) => byte > SPACE))
          await parseMessage(parser, line, metadata, sink);
        parts = [];
        length = 0;
        isTooLong = false;
      };
      return {
        async write(bytes, sink) {
          let start = 0;
          for (
            let end = bytes.indexOf(LINE_FEED);
            end >= 0;
            end = bytes.indexOf(LINE_FEED, start)
          ) {
            add(bytes.subarray(start, end));
            await finishLine(sink);
            start = end + 1;
          }
          add(bytes.subarray(start));
        },
        end: finishLine,
        save: (): Saved => ({ rest: Buffer.concat(parts), isTooLong }),
      };
    },
  };
}
