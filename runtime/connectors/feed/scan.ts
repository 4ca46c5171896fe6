import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { HaltError } from '../../values/errors.ts';
import { parseFeedLine } from './lines.ts';

/** Every other byte of JSON in UTF-16 is zero, and no JSON in UTF-8 has one. */
const NUL = '\0';

export interface FeedSummary {
  /** Each stream once, whatever its letter case. */
  readonly streams: readonly string[];
  readonly firstAt: number | undefined;
}

/** `raw` has a character for each byte. */
function decoded(raw: string, where: string): string {
  const bytes = Buffer.from(raw, 'latin1');
  if (raw.includes(NUL))
    throw new HaltError(`${where}: the feed seems to be in UTF-16. Save it as UTF-8`);
  if (!isUtf8(bytes))
    throw new HaltError(`${where}: the text is not valid UTF-8. Save the feed as UTF-8`);
  return bytes.toString();
}

/** Checks a whole feed file before any of it is run. */
export async function scanFeed(path: string): Promise<FeedSummary> {
  const streams = new Map<string, string>();
  let firstAt: number | undefined;
  let number = 0;
  for await (const raw of createInterface({
    input: createReadStream(path, 'latin1'),
    crlfDelay: Number.POSITIVE_INFINITY,
  })) {
    const where = `${path}:${++number}`;
    const line = parseFeedLine(decoded(raw, where), where);
    firstAt ??= line?.at;
    if (line?.stream !== undefined) streams.set(line.stream.toLowerCase(), line.stream);
  }
  return { streams: [...streams.values()], firstAt };
}
