// The Numenta Anomaly Benchmark's scoring rule, as Lavin and Ahmad (2015) describe it.

const PROBATION_SHARE = 0.15;
const PROBATION_POINTS_MAX = 750;

/** 1 well before a window's end, 0 at its end and -1 well after. The unit is the window's width. */
function scaledSigmoid(position) {
  return position > 3 ? -1 : 2 / (1 + Math.exp(5 * position)) - 1;
}

/**
 * Scores the flags of one series. A window is the positions of its first and last point.
 * A window earns by its earliest flag; a flag outside all windows costs, less so just after one.
 */
export function scoreSeries(flags, allWindows, { tpWeight, fpWeight, fnWeight }) {
  const probation = Math.min(Math.floor(PROBATION_SHARE * flags.length), PROBATION_POINTS_MAX);
  const windows = allWindows.filter(([, last]) => last >= probation);
  const found = new Set();
  let raw = 0;
  let falseAlarms = 0;
  for (let position = probation; position < flags.length; position++) {
    if (!flags[position]) continue;
    const window = allWindows.findLast(([first]) => first <= position);
    const [first, last] = window ?? [];
    if (!window || position > last) {
      falseAlarms++;
      raw += fpWeight * (window ? scaledSigmoid((position - last) / (last - first)) : -1);
    } else if (!found.has(window)) {
      found.add(window);
      const early = -(last - position + 1) / (last - first + 1);
      raw += (tpWeight * scaledSigmoid(early)) / scaledSigmoid(-1);
    }
  }
  raw -= fnWeight * (windows.length - found.size);
  return { raw, windows: windows.length, found: found.size, falseAlarms };
}

/** 0 for a detector that flags nothing, and 100 for a perfect one. */
export function normalisedScore(scores, { tpWeight, fnWeight }) {
  const sum = (name) => scores.reduce((total, score) => total + score[name], 0);
  return (
    (100 * (sum('raw') + fnWeight * sum('windows'))) / ((tpWeight + fnWeight) * sum('windows'))
  );
}
