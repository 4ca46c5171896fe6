import { parseIsoDate } from '../../values/calendar.ts';
import { HaltError, messageOf } from '../../values/errors.ts';
import { JsonNode } from '../../values/json.ts';
import { readJson } from '../../values/json-reader.ts';
import { UTC } from '../../values/zone.ts';

export interface FeedLine {
  readonly at: number | undefined;
  readonly stream: string | undefined;
  readonly event: JsonNode;
}

/** Undefined for a blank line. `where` is the file and line, for the error. */
export function parseFeedLine(text: string, where: string): FeedLine | undefined {
  if (text.trim() === '') return undefined;
  try {
    const line = readJson(text.trim());
    if (!(line instanceof Map)) throw new Error('a line must be a JSON object');
    const [at, stream, event] = [line.get('at'), line.get('stream'), line.get('event')];
    if (at !== undefined && typeof at !== 'string')
      throw new Error('"at" must be an ISO 8601 time');
    if (
      stream === undefined
        ? at === undefined || event !== undefined
        : typeof stream !== 'string' || !(event instanceof Map)
    ) {
      throw new Error('a line has "at", or a "stream" and an "event" object, or all three');
    }
    return {
      at: at === undefined ? undefined : parseIsoDate(at, UTC),
      stream: stream as string | undefined,
      event: new JsonNode(event ?? null),
    };
  } catch (error) {
    throw new HaltError(`${where}: ${messageOf(error)}`);
  }
}
