import type { Progress } from './head.ts';

/** Wake-ups are for whole seconds, so that a busy lane asks at most once a second. */
const WAKE_UP_GRAIN_MILLIS = 1000;
/** One that has had no effect for this long is taken for lost, and is asked for again. */
const WAKE_UP_OVERDUE_MILLIS = 5 * 60_000;
const WAKE_UPS_REMEMBERED_MAX = 16;

/**
 * The wake-up to ask for, so that the lane's clock reaches `needed` with no further input; null
 * if one that is already on its way will do. Records it in `progress`.
 */
export function planWakeUp(
  progress: Progress,
  needed: number | undefined,
  now: number,
  sources: readonly string[],
): number | null {
  // Those on their way do not reach a source that an upgrade has added since.
  if (sources.some((source) => !progress.woken?.includes(source))) progress.wakeUps = [];
  progress.wakeUps = progress.wakeUps.filter(
    ({ until, requestedAt }) =>
      until > progress.mark.time && now < Math.max(until, requestedAt) + WAKE_UP_OVERDUE_MILLIS,
  );
  if (needed === undefined) return null;
  const until = Math.ceil(needed / WAKE_UP_GRAIN_MILLIS) * WAKE_UP_GRAIN_MILLIS;
  if (progress.wakeUps.some((wakeUp) => wakeUp.until <= until)) return null;
  progress.wakeUps = [...progress.wakeUps, { until, requestedAt: now }].slice(
    -WAKE_UPS_REMEMBERED_MAX,
  );
  progress.woken = sources;
  return until;
}
