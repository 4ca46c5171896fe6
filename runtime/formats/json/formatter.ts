import type { AdapterContext } from '../../connectors/connector.ts';
import { jsonWriter } from '../../values/json-writer.ts';
import type { Formatter } from '../format.ts';

export function createJsonFormatter({
  type,
  properties,
}: AdapterContext<{ eventsAsArrayOfJsonObjects: boolean }>): Formatter {
  const record = jsonWriter(type);
  return {
    record,
    file: (records) =>
      Buffer.from(
        properties.eventsAsArrayOfJsonObjects
          ? `[\n${records.join(',\n')}\n]\n`
          : `${records.join('\n')}\n`,
      ),
    message: (event) => Buffer.from(record(event)),
  };
}
