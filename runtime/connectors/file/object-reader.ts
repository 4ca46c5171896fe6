import type { Parser } from '../../formats/format.ts';
import type { ObjectInfo, ObjectStore } from '../../lane/ports.ts';
import type { Queues, Table } from '../../operators/scope.ts';
import { NO_KEY } from '../../values/key.ts';
import type { Environment, Intake, Reader, ReadStatus } from '../connector.ts';

const BATCH_BYTES = 4 * 1024 * 1024;
/** The parser is fed pieces this small, so that their text stays in the young generation. */
const PIECE_BYTES = 64 * 1024;
/** A followed file's last line counts without its line break once the file has been still for this long. */
const SETTLED_MILLIS = 5000;
const FULL_LISTING_INTERVAL_MILLIS = 30_000;

export interface ObjectReaderOptions {
  readonly store: ObjectStore;
  readonly prefix: string;
  readonly recursive: boolean;
  readonly matches: (key: string) => boolean;
  readonly parser: Parser;
  readonly environment: Environment;
  /** `files` can grow; `notified` objects are announced by S3; `polled` ones must be looked for. */
  readonly discovery: 'files' | 'notified' | 'polled';
  /** Whether what is there at the first look is passed over. */
  readonly skipsExisting: boolean;
}

interface Position {
  /** The greatest key seen. Objects usually appear in the order of their names. */
  readonly lastKey: string;
  readonly listedAt: number;
}

interface Seen {
  readonly identity: string;
  readonly offset: number;
  /** The parser's saved state. */
  readonly parser: unknown;
  /** Whether the parser has been told that the bytes up to `offset` are all there is. */
  readonly ended: boolean;
}

interface Pending extends ObjectInfo {
  readonly silent: boolean;
}

const DISCARD = { event: () => {}, reject: () => {} };

/** Reads files or objects in the order of their names, a batch at a time, and can stop anywhere in one. */
export class ObjectReader implements Reader {
  readonly timed: boolean;

  constructor(private readonly options: ObjectReaderOptions) {
    this.timed = options.environment.deployed;
  }

  async read(intake: Intake): Promise<ReadStatus> {
    const pending = intake.queues<Pending>('pending');
    const seen = intake.table<Seen>('seen');
    const next = pending.get(NO_KEY)?.at(0);
    if (!next) return this.discover(intake, pending, seen);
    if (await this.readPart(next, intake, seen)) pending.shift(NO_KEY);
    return 'more';
  }

  /** S3's notifications name objects that a listing from the last key on would miss. */
  notice(notification: unknown, intake: Intake): void {
    const { Records: records = [] } = notification as {
      Records?: { s3?: { object?: { key?: string } } }[];
    };
    for (const { s3 } of records) {
      const key = decodeURIComponent((s3?.object?.key ?? '').replaceAll('+', ' '));
      if (key.startsWith(this.options.prefix)) intake.table<true>('noticed').set(key, true);
    }
  }

  private async discover(
    intake: Intake,
    pending: Queues<Pending>,
    seen: Table<Seen>,
  ): Promise<ReadStatus> {
    const { store, prefix, recursive, matches, environment, discovery, skipsExisting } =
      this.options;
    const position = intake.position as Position | undefined;
    const now = environment.now();
    const isDue =
      discovery === 'polled' && now - (position?.listedAt ?? 0) >= FULL_LISTING_INTERVAL_MILLIS;
    const isFull = !position || isDue || !environment.deployed;
    const found = new Map(
      (await store.list(prefix, { recursive, ...(isFull ? {} : { after: position.lastKey }) })).map(
        (info) => [info.key, info],
      ),
    );
    const noticed = intake.table<true>('noticed');
    const noticedKeys = [...noticed.keys()] as string[];
    for (const key of noticedKeys.filter(
      (each) => !found.has(each) && (recursive || !each.includes('/', prefix.length)),
    )) {
      const info = await store.stat(key);
      if (info) found.set(key, info);
    }

    for (const key of noticedKeys) noticed.delete(key);
    const keys = [...found.keys()].filter(matches).sort();
    const fresh = keys
      .map((key) => found.get(key) as ObjectInfo)
      .filter((info) => this.hasNews(info, seen.get(info.key)));
    for (const info of fresh) pending.push(NO_KEY, { ...info, silent: skipsExisting && !position });
    const lastKey = [position?.lastKey ?? '', keys.at(-1) ?? ''].sort()[1];
    intake.position = {
      lastKey,
      listedAt: !position || (isDue && environment.deployed) ? now : position.listedAt,
    };
    return fresh.length > 0 ? 'more' : 'idle';
  }

  private hasNews(info: ObjectInfo, seen: Seen | undefined): boolean {
    return (
      !seen ||
      seen.identity !== info.identity ||
      seen.offset !== info.size ||
      (!seen.ended && this.isComplete(info))
    );
  }

  private isComplete({ modifiedAt }: ObjectInfo): boolean {
    const { discovery, environment } = this.options;
    return (
      discovery !== 'files' ||
      !environment.follow ||
      environment.now() - modifiedAt >= SETTLED_MILLIS
    );
  }

  /** Returns whether that was the last part. */
  private async readPart(info: Pending, intake: Intake, seen: Table<Seen>): Promise<boolean> {
    const { store, parser, prefix } = this.options;
    const { key, identity, size } = info;
    const known = seen.get(key);
    const before = known?.identity === identity && known.offset <= size ? known : undefined;
    const start = before?.offset ?? 0;
    const length = Math.min(
      size - start,
      Math.ceil(Math.min(size, BATCH_BYTES) * intake.batchScale),
    );
    const bytes =
      length > 0 ? await store.read(key, { start, length, identity }) : new Uint8Array(0);
    // It has been replaced or cut short since it was listed. The next listing finds it as it is now.
    if (!bytes || bytes.length < length) return true;

    const sink = info.silent ? DISCARD : intake;
    const metadata = new Map([['FileName', key.slice(prefix.lastIndexOf('/') + 1)]]);
    const document = parser.open({ metadata, isFile: true }, before?.parser);
    if (this.timed) intake.arrivedAt(info.modifiedAt);
    for (let at = 0; at < bytes.length; at += PIECE_BYTES)
      await document.write(bytes.subarray(at, at + PIECE_BYTES), sink);
    const offset = start + bytes.length;
    const ended = offset === size && this.isComplete(info);
    if (ended) await document.end(sink);
    const canGrow = !ended || this.options.discovery === 'files';
    seen.set(key, { identity, offset, ended, parser: canGrow ? document.save() : undefined });
    return offset === size;
  }
}
