import { append, changeText, type Detector, NEVER, SECOND, severityOf, startsAnew } from "./detector.js";

export interface BaselineSettings {
  readonly maxHistory: number;
  readonly percentile: number;
  readonly threshold: number;
  readonly inactivityPurgeTime: number;
}

interface State {
  latest: number;
  history: number[];
  level: number;
}

function percentileOf(values: readonly number[], fraction: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = Math.min(Math.max(fraction * (sorted.length + 1), 1), sorted.length);
  const rank = Math.floor(position);
  const below = sorted[rank - 1] as number;
  return below + (position - rank) * ((sorted[rank] ?? below) - below);
}

/** A jump in a percentile of the recent values. */
export function baseline({
  maxHistory,
  percentile,
  threshold,
  inactivityPurgeTime,
}: BaselineSettings): Detector<State> {
  const purgeAfter = inactivityPurgeTime * SECOND;
  return {
    purgeAfter,
    start: () => ({ latest: NEVER, history: [], level: 0 }),
    step(state, time, value, isLossy, report) {
      const isUsable = !isLossy && !Number.isNaN(value);
      if (startsAnew(state, time, purgeAfter)) {
        if (isUsable) state.history = [value];
        else state.latest = NEVER;
        return;
      }
      if (!isUsable) return;
      append(state.history, value, maxHistory);
      const level = percentileOf(state.history, percentile);
      const severity = severityOf(state.level, level);
      if (state.history.length === maxHistory && severity > threshold)
        report({ severity, description: changeText("Baseline", state.level, level) });
      state.level = level;
    },
  };
}
