import type { AdapterContext } from '../../connectors/connector.ts';
import { boxer } from '../../values/boxing.ts';
import type { Image, WAEvent } from '../../values/dynamic.ts';
import { dynamicText } from '../../values/text.ts';
import type { TqlType } from '../../values/types.ts';
import type { Formatter } from '../format.ts';
import { allMembers, type Member, membersOf } from '../members.ts';
import { alternatives } from '../text/delimiters.ts';
import { textEncoding } from '../text/encoding.ts';

interface DsvFormatterProperties {
  readonly members?: string;
  readonly columnDelimiter: string;
  readonly rowDelimiter: string;
  readonly nullValue: string;
  readonly useQuotes: boolean;
  readonly quoteCharacter: string;
  readonly header: boolean;
  readonly standard: 'none' | 'RFC4180';
  readonly charset: string;
}

/** One member's columns. A WAEvent's `data` has many. */
interface Columns {
  names(event: unknown): readonly string[];
  values(event: unknown): Image;
}

export function createDsvFormatter({
  type,
  properties,
  environment: { zone },
}: AdapterContext<DsvFormatterProperties>): Formatter {
  const { quoteCharacter: quote, nullValue, useQuotes } = properties;
  const [delimiter = ','] = alternatives(properties.columnDelimiter, '\0');
  const [rowDelimiter = '\n'] = alternatives(properties.rowDelimiter, '\0');
  const rowEnd = properties.standard === 'RFC4180' && rowDelimiter === '\n' ? '\r\n' : rowDelimiter;
  const { checked, bytes } = textEncoding(properties.charset);
  const members =
    properties.members === undefined ? allMembers(type) : membersOf(properties.members, type);
  const columns = members.map((member) => columnsOf(member, type));
  const special = [delimiter, rowEnd, quote, '\n', '\r'];

  const cell = (value: Image[number]): string => {
    if (value === null || value === undefined) return nullValue;
    const text = dynamicText(value, zone);
    const needsQuotes = useQuotes || special.some((each) => text.includes(each));
    return needsQuotes ? quote + text.split(quote).join(quote + quote) + quote : text;
  };
  const row = (values: Image): string => {
    const cells = values.map(cell);
    // Without quotes it would be read as a blank row, and passed over.
    if (cells.every((each) => each.trim() === '')) cells[0] = quote + (cells[0] ?? '') + quote;
    return checked(cells.join(delimiter));
  };
  const record = (event: unknown): string => row(columns.flatMap(({ values }) => values(event)));
  const header = (first: unknown): string => row(columns.flatMap(({ names }) => names(first)));
  return {
    mediaType: delimiter === ',' ? 'text/csv' : 'text/plain',
    record,
    ...(properties.header ? { header } : {}),
    file: (records, names) =>
      bytes((names === undefined ? '' : names + rowEnd) + records.join(rowEnd) + rowEnd),
    message: (event) => bytes(record(event)),
  };
}

function columnsOf({ name, type, part, read }: Member, eventType: TqlType): Columns {
  if (eventType.kind !== 'WAEvent' || (part !== 'data' && part !== 'before')) {
    const box = boxer(type);
    return { names: () => [name], values: (event) => [box(read(event))] };
  }
  const values = (event: unknown): Image => {
    const { [part]: image, data } = event as WAEvent;
    return Array.from(data, (_, index) => image?.[index]);
  };
  return {
    values,
    names: (event) =>
      values(event).map(
        (_, index) => (event as WAEvent).layout?.columns[index]?.name ?? `${part}[${index}]`,
      ),
  };
}
