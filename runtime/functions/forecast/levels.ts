// A forecast follows a slow shift, so its errors never show one. Moving means are watched for that.
import { meanOf, movingMeans, rangeOf } from './numbers.ts';
import type { Options } from './options.ts';

const DAY_MILLIS = 86_400_000;
const SHORT_WIDTH = 12;
const LONG_WIDTH_MAX = 512;
/** A mean is watched once the history is this many times its width, and `POINTS_MIN`. */
const WIDTHS_SEEN_MIN = 4;
const POINTS_MIN = 100;
/** A mean is news when it passes the range of the earlier ones by this share of that range. */
const MARGIN = 0.05;
/** An excursion is over after this many points, or a width if that is more, back in range. */
const CALM_POINTS_MIN = 32;

/** Where the mean of `width` points in a row is expected. */
export interface Level {
  readonly width: number;
  readonly least: number;
  readonly greatest: number;
  /** The first and the latest point of the latest excursion. */
  excursion: [first: number, latest: number] | null;
}

/** A point, a few points, and a cycle, whose mean hides the cycle's own ups and downs. */
function widthsOf(options: Options, intervalMillis: number): number[] {
  const cycle = options.enableSeasonality ? options.seasonalLength : DAY_MILLIS / intervalMillis;
  const long = Math.min(Math.round(cycle), LONG_WIDTH_MAX);
  return long > SHORT_WIDTH ? [1, SHORT_WIDTH, long] : [1, SHORT_WIDTH];
}

export function reviewLevels(
  earlier: readonly Level[],
  values: readonly number[],
  options: Options,
  intervalMillis: number,
): Level[] {
  return widthsOf(options, intervalMillis).flatMap((width) => {
    // The points that may be part of an excursion must not widen the range that it is judged by.
    const settled = values.slice(0, -(width + options.anomalyLength - 1));
    if (settled.length < Math.max(POINTS_MIN, (WIDTHS_SEEN_MIN - 1) * width)) return [];
    const [least, greatest] = rangeOf(movingMeans(settled, width));
    const margin = MARGIN * (greatest - least);
    const excursion = earlier.find((level) => level.width === width)?.excursion ?? null;
    return [{ width, least: least - margin, greatest: greatest + margin, excursion }];
  });
}

export interface Point {
  readonly number: number;
  readonly actual: number;
  readonly predicted: number;
  /** Whether its error alone puts it out of bounds. */
  readonly isSurprise: boolean;
}

/** How far the point could go from its prediction, the way that it went, and stay in this range. */
export function roomBetween(
  lowest: number,
  highest: number,
  { actual, predicted }: Pick<Point, 'actual' | 'predicted'>,
): number {
  const isHigh = actual > highest || (actual >= lowest && actual > predicted);
  return isHigh ? highest - predicted : predicted - lowest;
}

/**
 * The room that the point has before the mean of it and the values `before` leaves its range.
 * An excursion is news for its first `newsPoints` points only.
 */
export function roomWithin(
  level: Level,
  before: readonly number[],
  point: Point,
  newsPoints: number,
): number {
  const { width, excursion } = level;
  const { number, actual, isSurprise } = point;
  const others = meanOf(before) * before.length;
  const lowest = level.least * width - others;
  const highest = level.greatest * width - others;
  const isOngoing = excursion && number - excursion[1] <= Math.max(width, CALM_POINTS_MIN);
  // A spike moves a mean for many points, but is news only once.
  const start = isSurprise && width > 1 ? number - newsPoints : number;
  const began = isOngoing ? excursion[0] : start;
  if (actual < lowest || actual > highest) level.excursion = [began, number];
  if (number - began >= newsPoints) return Number.POSITIVE_INFINITY;
  return roomBetween(lowest, highest, point);
}
