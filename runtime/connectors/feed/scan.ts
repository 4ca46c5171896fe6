import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { parseFeedLine } from './lines.ts';

export interface FeedSummary {
  /** Each stream once, whatever its letter case. */
  readonly streams: readonly string[];
  readonly firstAt: number | undefined;
}

/** Checks a whole feed file before any of it is run. */
export async function scanFeed(path: string): Promise<FeedSummary> {
  const streams = new Map<string, string>();
  let firstAt: number | undefined;
  let number = 0;
  for await (const text of createInterface({
    input: createReadStream(path),
    crlfDelay: Number.POSITIVE_INFINITY,
  })) {
    const line = parseFeedLine(text, `${path}:${++number}`);
    firstAt ??= line?.at;
    if (line?.stream !== undefined) streams.set(line.stream.toLowerCase(), line.stream);
  }
  return { streams: [...streams.values()], firstAt };
}
