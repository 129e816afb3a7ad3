import { type Detector, NEVER, purgeUnlessZero, severityOf, startsAnew } from "./detector.js";

export interface SpikeSettings {
  readonly lag: number;
  readonly threshold: number;
  readonly influence: number;
  readonly inactivityPurgeTime: number;
}

interface State {
  latest: number;
  previous: number;
  /** A ring, of which `count` places are filled. */
  readonly history: Float64Array;
  count: number;
  newest: number;
}

/** A smoothed z-score. */
export function spike({ lag, threshold, influence, inactivityPurgeTime }: SpikeSettings): Detector<State> {
  const purgeAfter = purgeUnlessZero(inactivityPurgeTime);
  return {
    purgeAfter,
    start: () => ({ latest: NEVER, previous: Number.NaN, history: new Float64Array(lag), count: 0, newest: 0 }),
    step(state, time, value, isLossy, report) {
      if (startsAnew(state, time, purgeAfter)) {
        state.count = 0;
        state.previous = value;
        return;
      }
      if (isLossy || Number.isNaN(value) || lag === 0) return;
      const { history, previous } = state;
      state.previous = value;
      if (state.count < lag) {
        state.newest = state.count++;
        history[state.newest] = value;
        return;
      }
      // Measured from one of its own values, a constant history has exactly no deviation, and a large level loses no
      // digits. Running sums would be quicker, but would keep the rounding error of every outlier that has left.
      const base = history[state.newest] as number;
      let sum = 0;
      let squares = 0;
      for (let index = 0; index < lag; index++) {
        const offset = (history[index] as number) - base;
        sum += offset;
        squares += offset * offset;
      }
      const distance = lag * (value - base) - sum;
      const isSpike = Math.abs(distance) > threshold * Math.sqrt(Math.max(0, lag * squares - sum * sum));
      if (isSpike)
        report({ severity: severityOf(previous, value), description: distance > 0 ? "Positive" : "Negative" });
      state.newest = state.newest + 1 === lag ? 0 : state.newest + 1;
      history[state.newest] = isSpike ? influence * value + (1 - influence) * base : value;
    },
  };
}
