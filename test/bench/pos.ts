import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  BENCH,
  flink,
  fromCsv,
  fromJson,
  perSecond,
  pinnedNode,
  pinnedRun,
  ratio,
  report,
  requireEqual,
  SCALE,
  WORK,
} from './measure.ts';

export const POS_EVENTS = 5_000_000 * SCALE;
const FEW_EVENTS = 200;

/** A folder with this many events, and the application beside them. */
export function posFolder(events: number) {
  const folder = join(WORK, `pos-${events}`);
  if (existsSync(folder)) return folder;
  execFileSync(process.execPath, [join(BENCH, 'pos/generate.mjs'), folder, String(events)]);
  copyFileSync(join(BENCH, 'pos/app.tql'), join(folder, 'app.tql'));
  return folder;
}

/** `tqlc run` on all the events, less its start-up. */
export function localPos(events = POS_EVENTS) {
  const [few, all] = [FEW_EVENTS, events].map((count) =>
    pinnedRun(join(posFolder(count), 'app.tql'), 'Totals'),
  );
  return { ...all, seconds: all.seconds - few.seconds };
}

export function loop() {
  const ours = localPos();
  const [few, all] = [FEW_EVENTS, POS_EVENTS].map((count) =>
    pinnedNode([join(BENCH, 'pos/loop.mjs'), posFolder(count)]),
  );
  requireEqual('POS against the loop', ours.lines().map(fromJson), all.lines().map(fromJson));
  const seconds = all.seconds - few.seconds;
  report(
    'POS, tqlc',
    perSecond(POS_EVENTS, ours.seconds),
    `peak ${ours.peakMegabytes.toFixed(0)} MB`,
  );
  report(
    'POS, hand-written loop',
    perSecond(POS_EVENTS, seconds),
    `tqlc takes ${ratio(ours.seconds / seconds)} its time`,
  );
  return ours;
}

export async function pos() {
  const ours = loop();
  const sql = readFileSync(join(BENCH, 'pos/flink.sql'), 'utf8');
  // The first job only warms Java's compiler up.
  const [, theirs] = await flink(
    [POS_EVENTS / 10, POS_EVENTS].map((events) => ({
      sql,
      small: posFolder(FEW_EVENTS),
      large: posFolder(events),
    })),
  );
  requireEqual('POS against Flink', ours.lines().map(fromJson), theirs.written().map(fromCsv));
  report(
    'POS, Flink SQL',
    perSecond(POS_EVENTS, theirs.seconds),
    `tqlc is ${ratio(theirs.seconds / ours.seconds)} as fast`,
  );
}
