import { ConflictError } from './errors.ts';
import { ITEM_BYTES_MAX, type SegmentPart, type StoragePorts } from './ports.ts';
import { type Delta, LaneState } from './state.ts';
import type { Cell, StateTable } from './state-table.ts';
import { pack, unpack, versionName, versionOfName } from './stored.ts';

/** Deltas wait in the head up to this size. Every commit pays for them again, by the kilobyte. */
const INLINE_BYTES_MAX = 1536;
/** Compaction starts when the log is this many times what the last one had to rewrite. */
const COMPACTION_GROWTH = 3;
const COMPACTION_LOG_BYTES_MIN = 64 * 1024;
/** A compacting commit rewrites this much, or as much as it changes if that is more. */
const COMPACTION_STEP_BYTES = 256 * 1024;

type VersionedDelta = [version: number, delta: Uint8Array];

/** Segments form a chain from the newest back, so the head stays small however many there are. */
interface Segment {
  readonly previous: string | null;
  readonly deltas: readonly VersionedDelta[];
}

/** The head's account of the lane's state: the deltas of every commit after version `after`. */
export interface LogIndex {
  readonly after: number;
  readonly newestSegment: string | null;
  readonly inline: readonly VersionedDelta[];
  /** The size of those deltas, before compression. */
  readonly bytes: number;
  readonly compactedBytes: number;
  /** A compaction under way, which will have written every entry at version `from` or later. */
  readonly compaction: {
    readonly from: number;
    readonly logBytesBefore: number;
    readonly bytes: number;
  } | null;
}

export const EMPTY_LOG: LogIndex = {
  after: 0,
  newestSegment: null,
  inline: [],
  bytes: 0,
  compactedBytes: 0,
  compaction: null,
};

/** A lane's state in memory, and the log of deltas that it is stored as. */
export class StateLog {
  state = new LaneState(true);
  private unswept: Iterator<[StateTable, Cell]> | undefined;

  constructor(
    private readonly lane: string,
    private readonly ports: StoragePorts,
  ) {}

  /** Brings the state, which is that of version `held`, up to what `index` describes. */
  async catchUp(index: LogIndex, held: number): Promise<void> {
    if (held < index.after) this.state = new LaneState(true);
    const from = Math.max(held, index.after);
    const deltas = [...(await this.readChain(index.newestSegment, from)), ...index.inline];
    for (const [version, delta] of deltas) if (version > from) this.state.apply(delta, version);
    this.unswept = undefined;
  }

  /** Stores what has changed, and returns the index that commit `version` is to hold. */
  async append(index: LogIndex, version: number): Promise<LogIndex> {
    const delta = this.state.takeChanges(version);
    if (delta.length === 0) return index;
    const next = this.compact(index, delta, version);
    const inline: VersionedDelta[] = [...index.inline, [version, delta.bytes()]];
    const needed = inline.filter(([deltaVersion]) => deltaVersion > next.after);
    if (needed.reduce((sum, [, bytes]) => sum + bytes.length, 0) <= INLINE_BYTES_MAX) {
      return { ...next, inline: needed };
    }
    const name = `${versionName(version)}-${this.ports.uniqueName()}`;
    const segment: Segment = { previous: index.newestSegment, deltas: needed };
    await this.ports.state.writeSegments(this.lane, splitIntoParts(name, pack(segment)));
    return { ...next, newestSegment: name, inline: [] };
  }

  /** Deletes what a committed index no longer needs, with the orphans of failed attempts. */
  async collect(index: LogIndex): Promise<void> {
    await this.ports.state.deleteSegments(this.lane, versionName(index.after + 1));
  }

  /** Adds some long-unwritten entries to `delta`, so that no one commit pays for a large state. */
  private compact(index: LogIndex, delta: Delta, version: number): LogIndex {
    const changedBytes = delta.length;
    const due = index.bytes > index.compactedBytes * COMPACTION_GROWTH + COMPACTION_LOG_BYTES_MIN;
    if (!index.compaction && !due) return { ...index, bytes: index.bytes + changedBytes };

    const compaction = index.compaction ?? { from: version, logBytesBefore: index.bytes, bytes: 0 };
    const finished = this.sweep(
      delta,
      compaction.from,
      version,
      changedBytes + Math.max(changedBytes, COMPACTION_STEP_BYTES),
    );
    const bytes = index.bytes + delta.length;
    const compactedBytes = compaction.bytes + delta.length - changedBytes;
    if (!finished) return { ...index, bytes, compaction: { ...compaction, bytes: compactedBytes } };
    return {
      ...index,
      after: compaction.from - 1,
      bytes: bytes - compaction.logBytesBefore,
      compactedBytes,
      compaction: null,
    };
  }

  private sweep(delta: Delta, from: number, version: number, deltaBytesMax: number): boolean {
    this.unswept ??= this.state.cells();
    while (delta.length < deltaBytesMax) {
      const next = this.unswept.next();
      if (next.done) {
        this.unswept = undefined;
        return true;
      }
      const [table, cell] = next.value;
      if (cell.writtenAt < from) delta.addWhole(table, cell, version);
    }
    return false;
  }

  private async readChain(newest: string | null, from: number): Promise<VersionedDelta[]> {
    if (newest === null || versionOfName(newest) <= from) return [];
    const parts = await this.ports.state.readSegments(this.lane, versionName(from + 1));
    const bodies = new Map(parts.map((part) => [part.name, part.body]));
    const chain: Segment[] = [];
    for (let name: string | null = newest; name !== null && versionOfName(name) > from; ) {
      const segment: Segment = unpack(
        this.joinParts(name, bodies),
        `Segment ${name} of lane ${this.lane}`,
      );
      chain.push(segment);
      name = segment.previous;
    }
    return chain.reverse().flatMap((segment) => segment.deltas);
  }

  private joinParts(name: string, bodies: ReadonlyMap<string, Uint8Array>): Buffer {
    const parts: Uint8Array[] = [];
    do {
      const body = bodies.get(partName(name, parts.length));
      // A newer head's compaction has collected it.
      if (!body) throw new ConflictError(`Segment ${name} of lane ${this.lane} is missing`);
      parts.push(body);
    } while (parts.at(-1)?.length === ITEM_BYTES_MAX);
    return Buffer.concat(parts);
  }
}

function partName(segment: string, index: number): string {
  return `${segment}.${index}`;
}

/** The last part is the one that is not full, so a missing one is always noticed. */
function splitIntoParts(name: string, bytes: Buffer): SegmentPart[] {
  return Array.from({ length: Math.floor(bytes.length / ITEM_BYTES_MAX) + 1 }, (_, index) => ({
    name: partName(name, index),
    body: bytes.subarray(index * ITEM_BYTES_MAX, (index + 1) * ITEM_BYTES_MAX),
  }));
}
