import { type Parser, parseMessage, type RecordSink } from './format.ts';

const NEWLINE = 0x0a;

/** Reads a file as a message reader's input: each line is a message of its own. */
export function lineMessages(parser: Parser): Parser {
  return {
    open({ metadata }, saved) {
      let rest = (saved as Buffer | undefined) ?? Buffer.alloc(0);
      const take = async (line: Buffer, sink: RecordSink) => {
        if (line.toString().trim() !== '') await parseMessage(parser, line, metadata, sink);
      };
      return {
        async write(bytes, sink) {
          rest = Buffer.concat([rest, bytes]);
          for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE)) {
            await take(rest.subarray(0, end), sink);
            rest = rest.subarray(end + 1);
          }
        },
        async end(sink) {
          await take(rest, sink);
          rest = Buffer.alloc(0);
        },
        save: () => rest,
      };
    },
  };
}
