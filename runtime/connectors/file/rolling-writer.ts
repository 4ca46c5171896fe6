import { posix } from 'node:path';
import type { Formatted, Formatter } from '../../formats/format.ts';
import type { ObjectStore } from '../../lane/ports.ts';
import type { Dynamic } from '../../values/dynamic.ts';
import { raise } from '../../values/errors.ts';
import type { Key } from '../../values/key.ts';
import { dynamicText } from '../../values/text.ts';
import type { TqlType } from '../../values/types.ts';
import { UTC } from '../../values/zone.ts';
import { inParallel } from '../batches.ts';
import type { Outlet, Writer } from '../connector.ts';
import { templateReader } from '../field-reference.ts';
import type { Rollover } from './rollover.ts';

const PARALLEL_WRITES_MAX = 8;
/** Leaves room for a lane and a number within a file system's 255 bytes, and S3's 1,024. */
const PATH_PART_BYTES_MAX = 200;
const PATH_BYTES_MAX = 900;

type ClosedFile = [path: string, body: Uint8Array];
type OpenFile = { bytes: number; readonly header: Formatted | undefined };

/** A field's value as part of a path. It cannot name another folder, and no two values give the same text. */
function pathPart(value: Dynamic): string {
  const text = dynamicText(value, UTC).replace(
    /^\.|[%/\\:*?"<>|\p{Cc}]/gu,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
  return text === '' ? '%' : text;
}

/** `out.csv` becomes `out.00.csv`, or `out.3.00.csv` in lane 3 of several. */
function numbered(path: string, laneLabel: string, number: number): string {
  const { dir, name, ext } = posix.parse(path);
  return posix.join(
    dir,
    [name, laneLabel, String(number).padStart(2, '0')].filter(Boolean).join('.') + ext,
  );
}

/**
 * Gathers records in lane state until the policy closes their file, and then publishes it whole.
 * Its name follows from that state, so sending it again writes the same file again.
 */
export function rollingWriter(
  store: ObjectStore,
  pathTemplate: string,
  rollover: Rollover,
  formatter: Formatter,
  type: TqlType,
): Writer<ClosedFile> {
  const pathOf = templateReader(pathTemplate, type, pathPart);
  return {
    attach(outlet) {
      const files = new OpenFiles(outlet, rollover, formatter);
      return (event) => files.add(pathOf(event), event);
    },
    deliver: (files) =>
      inParallel(files, PARALLEL_WRITES_MAX, ([path, body]) => store.write(path, body)),
  };
}

class OpenFiles {
  private readonly open;
  private readonly records;
  private readonly closedCounts;
  private readonly timers;

  constructor(
    private readonly outlet: Outlet<ClosedFile>,
    private readonly rollover: Rollover,
    private readonly formatter: Formatter,
  ) {
    const { scope } = outlet;
    this.open = scope.table<OpenFile>('open', 'lane');
    this.records = scope.queues<Formatted>('records', 'lane');
    this.closedCounts = scope.table<number>('closed', 'lane');
    this.timers = scope.timers('interval', (path) => this.close(path), 'lane');
    scope.onDrain(
      () => this.open.keys(),
      (path) => this.close(path),
    );
    scope.onFlush(() => {
      for (const path of [...this.open.keys()]) this.close(path);
    });
  }

  add(path: string, event: unknown): void {
    const { rollover } = this;
    const record = this.formatter.record(event);
    const file = this.open.edit(path) ?? this.start(path, event);
    file.bytes += record.length;
    this.records.push(path, record);
    if (this.records.get(path)?.length === rollover.events || file.bytes >= rollover.bytes)
      this.close(path);
  }

  private start(path: string, first: unknown): OpenFile {
    if (
      Buffer.byteLength(path) > PATH_BYTES_MAX ||
      path.split('/').some((part) => Buffer.byteLength(part) > PATH_PART_BYTES_MAX)
    ) {
      raise(
        'AdapterException',
        `The event's fields make a path that is too long: ${path.slice(0, 60)}...`,
      );
    }
    const file = { bytes: 0, header: this.formatter.header?.(first) };
    this.open.set(path, file);
    const { intervalMillis } = this.rollover;
    if (intervalMillis !== undefined)
      this.timers.set(path, this.outlet.scope.clock.now + intervalMillis);
    return file;
  }

  private close(path: Key): void {
    const count = this.closedCounts.get(path) ?? 0;
    const name = numbered(
      path as string,
      this.outlet.laneLabel,
      this.rollover.firstNumber + count * this.rollover.numberStep,
    );
    this.outlet.send([
      name,
      this.formatter.file([...(this.records.get(path) ?? [])], this.open.get(path)?.header),
    ]);
    this.closedCounts.set(path, count + 1);
    this.open.delete(path);
    this.records.delete(path);
    this.timers.clear(path);
  }
}
