import { createHash } from 'node:crypto';
import { isoText } from '../values/calendar.ts';
import { compareText } from '../values/key.ts';

/**
 * A point in the application's one order of happenings: an event's arrival, a timer, or a step of
 * draining. As a progress mark it means "everything up to here has been handled".
 */
export interface Moment {
  readonly time: number;
  /** Orders one instant: timers, downstream first; events, by source; draining, upstream first. */
  readonly rank: number;
  /** The source lane, or the key of a timer. */
  readonly origin: string;
  readonly ordinal: number;
}

/** Orders the events that one moment causes: a step for each stage that they have passed. */
export interface Stamp extends Moment {
  readonly path: string;
}

/** After every event of an instant. */
export const RANK_SEALED = 1_000_000;
/** After everything of an instant. */
export const RANK_END = 3_000_000;

export const BEGINNING: Moment = {
  time: Number.NEGATIVE_INFINITY,
  rank: 0,
  origin: '',
  ordinal: 0,
};

export function timerRank(componentIndex: number): number {
  return -1 - componentIndex;
}

export function drainRank(componentIndex: number): number {
  return RANK_SEALED + 1 + componentIndex;
}

export function moment(time: number, rank: number, origin = '', ordinal = 0): Moment {
  return { time, rank, origin, ordinal };
}

/** When a component starts: downstream first, and before every event of that instant. */
export function startMoment(time: number, componentIndex: number): Moment {
  return moment(time, 0, '', -componentIndex);
}

export function compareMoments(left: Moment, right: Moment): number {
  if (left.time !== right.time) return left.time < right.time ? -1 : 1;
  return (
    left.rank - right.rank || compareText(left.origin, right.origin) || left.ordinal - right.ordinal
  );
}

export function compareStamps(left: Stamp, right: Stamp): number {
  return compareMoments(left, right) || compareText(left.path, right.path);
}

/** A whole number as text that sorts as numbers do: its length, then its base-36 digits. */
export function sortableCount(count: number): string {
  const digits = count.toString(36);
  return digits.length.toString(36) + digits;
}

const ID_ORIGIN_CHARACTERS_MAX = 100;

/** The start of the ids of everything stamped at this time. */
export function timeId(time: number): string {
  return isoText(time);
}

/** Any text in characters that an id may have, at a bounded length. */
export function shortHex(text: string): string {
  const hex = Buffer.from(text).toString('hex');
  return hex.length <= ID_ORIGIN_CHARACTERS_MAX
    ? hex
    : createHash('sha256').update(text).digest('hex');
}

/** The ids of a batch mostly differ only at their ends. */
let lastId = { time: Number.NaN, rank: 0, origin: '', start: '' };

/** A stamp as text that sorts by time, and in event order within a key. */
export function stampId(stamp: Stamp, path = stamp.path): string {
  const { time, rank, origin, ordinal } = stamp;
  if (time !== lastId.time || rank !== lastId.rank || origin !== lastId.origin) {
    const start = [timeId(time), sortableCount(rank + RANK_SEALED), shortHex(origin)].join('-');
    lastId = { time, rank, origin, start };
  }
  return `${lastId.start}-${sortableCount(Math.abs(ordinal))}-${path}`;
}
