import { append, type Detector, NEVER, purgeUnlessZero, severityOf, startsAnew } from "./detector.js";

export interface ModeSettings {
  readonly maxHistory: number;
  readonly minFrequency: number;
  readonly minProminence: number;
  readonly threshold: number;
  readonly inactivityPurgeTime: number;
}

interface State {
  latest: number;
  buckets: number[];
  /** NaN when there is none. */
  reference: number;
}

/** What a missing runner-up counts as. */
const NO_RUNNER_UP = -2;

function digitsOf(whole: number): number {
  return whole === 0 ? 0 : BigInt(Math.abs(whole)).toString().length;
}

/** The whole part, rounded down to two significant digits. */
function bucketOf(value: number): number {
  const whole = Math.trunc(value);
  const unit = 10 ** Math.max(0, digitsOf(whole) - 2);
  return Math.floor(whole / unit) * unit + 0;
}

function changeSeverity(from: number, to: number): number {
  const [a, b] = [digitsOf(from), digitsOf(to)];
  const unit = 10 ** Math.max(0, (a === b ? a - 1 : Math.min(a, b)) - 1);
  return severityOf(Math.trunc(from / unit), Math.trunc(to / unit));
}

/** A change of the commonest recent value. */
export function mode(settings: ModeSettings): Detector<State> {
  const { maxHistory, minFrequency, minProminence, threshold } = settings;
  const purgeAfter = purgeUnlessZero(settings.inactivityPurgeTime);
  return {
    purgeAfter,
    start: () => ({ latest: NEVER, buckets: [], reference: Number.NaN }),
    step(state, time, value, isLossy, report) {
      if (startsAnew(state, time, purgeAfter)) {
        state.buckets = [];
        state.reference = Number.NaN;
        return;
      }
      if (isLossy || Number.isNaN(value)) return;
      const { buckets, reference } = state;
      append(buckets, bucketOf(value), maxHistory);
      if (buckets.length < maxHistory) return;
      const counts = new Map<number, number>();
      for (const bucket of buckets) counts.set(bucket, (counts.get(bucket) ?? 0) + 1);
      const [first, second] = [...counts].sort((a, b) => b[1] - a[1]);
      const [commonest, count] = first as [number, number];
      if (commonest === reference || count < minFrequency || count - (second?.[1] ?? NO_RUNNER_UP) < minProminence)
        return;
      // A negative mode has no logarithm, and then any change is large enough.
      const isSmall = Math.abs(reference - commonest) < Math.max(threshold, reference / Math.log(reference));
      if (counts.has(reference) && !isSmall) {
        const description = `Mode changed from ${reference} to ${commonest}`;
        report({ severity: changeSeverity(reference, commonest), description });
      }
      state.reference = commonest;
    },
  };
}
