import type { AdapterContext } from '../../connectors/connector.ts';
import { unboxer } from '../../values/boxing.ts';
import { JsonNodeEvent } from '../../values/dynamic.ts';
import { JsonNode } from '../../values/json.ts';
import { readJson } from '../../values/json-reader.ts';
import type { Parser } from '../format.ts';
import { textDocument } from '../text-document.ts';

/** Reads a JSON value from each line. */
export function createJsonParser({ type, environment }: AdapterContext<unknown>): Parser {
  const typed = unboxer(type, environment.zone);
  return {
    open: ({ metadata }, saved) =>
      textDocument(saved, null, () => (text, isFinal, sink) => {
        const end = isFinal ? text.length : text.lastIndexOf('\n') + 1;
        for (const line of text
          .slice(0, end)
          .split('\n')
          .filter((each) => each.trim() !== '')) {
          let event: unknown;
          try {
            const node = new JsonNode(readJson(line));
            event = type.kind === 'JsonNodeEvent' ? new JsonNodeEvent(node, metadata) : typed(node);
          } catch (error) {
            sink.reject(error, line);
            continue;
          }
          sink.event(event);
        }
        return end;
      }),
  };
}
