import type { AdapterContext } from '../../connectors/connector.ts';
import { WAEvent } from '../../values/dynamic.ts';
import type { Parser } from '../format.ts';
import { textDocument } from '../text-document.ts';

export function createDsvParser({
  properties,
}: AdapterContext<{ columnDelimiter: string; header: boolean }>): Parser {
  const delimiter = properties.columnDelimiter.replace(/\W/g, '\\$&');
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|((?!")[^\\n]*?))(${delimiter}|\\r?\\n)`, 'y');
  return {
    open: ({ metadata }, saved) =>
      textDocument(saved, { skipsHeader: properties.header }, (state) => (given, isFinal, sink) => {
        const text = isFinal && given !== '' ? `${given}\n` : given;
        let taken = 0;
        let row: string[] = [];
        cell.lastIndex = 0;
        for (let match = cell.exec(text); match; match = cell.exec(text)) {
          row.push(match[2] ?? (match[1] as string).replaceAll('""', '"'));
          if (match[3] === properties.columnDelimiter) continue;
          if (!state.skipsHeader) sink.event(new WAEvent(row, metadata));
          state.skipsHeader = false;
          row = [];
          taken = cell.lastIndex;
        }
        return taken;
      }),
  };
}
