type Counts = Readonly<Record<string, number>>;

/** Kinesis changes a stream's shard count by at most this factor at once. */
const SHARD_FACTOR_MAX = 2;

/** The lane counts to deploy one after another, for links on Kinesis. The last is `wanted`. */
export function rescaleSteps(present: Counts, wanted: Counts): Counts[] {
  const step = Object.fromEntries(
    Object.entries(wanted).map(([stage, count]) => {
      const from = present[stage] ?? 1;
      const least = Math.ceil(from / SHARD_FACTOR_MAX);
      return [stage, Math.min(Math.max(count, least), from * SHARD_FACTOR_MAX)];
    }),
  );
  const isLast = Object.entries(wanted).every(([stage, count]) => step[stage] === count);
  return isLast ? [step] : [step, ...rescaleSteps(step, wanted)];
}
