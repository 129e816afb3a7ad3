import { append, changeText, type Detector, NEVER, SECOND, severityOf, startsAnew } from "./detector.js";

export interface DistdiffSettings {
  readonly recentsCount: number;
  readonly minimumChange: number;
  readonly zThreshold: number;
  readonly dropExtremeN: number;
  readonly inactivityPurgeTime: number;
  readonly useFlinkTimeWindow: boolean;
  readonly windowSlide: number;
}

type Point = readonly [time: number, value: number];

interface State {
  latest: number;
  /** In the order of arrival. */
  points: Point[];
  sinceSlide: number;
  isInEvent: boolean;
}

/** A walk over two sorted samples in the manner of Kolmogorov and Smirnov, with steps of 1 / `size`. */
function scoreOf(older: Float64Array, newer: Float64Array, size: number): number {
  const length = older.length + newer.length;
  let [old, recent, steps, distance, extreme] = [0, 0, 0, 0, 0];
  for (; old < older.length && recent < newer.length; steps++) {
    const [a, b] = [older[old] as number, newer[recent] as number];
    if (a === b) {
      while (older[old] === a) old++;
      while (newer[recent] === a) recent++;
      continue;
    }
    if (a < b) old++;
    else recent++;
    distance += (a < b ? -1 : 1) / size;
    // The extreme keeps its sign, as in streamevmon.
    if (Math.abs(distance) > extreme) extreme = distance;
  }
  distance += ((old === older.length ? -1 : 1) / size) * (length - steps);
  return Math.max(Math.abs(distance), extreme) * Math.sqrt(length / 2);
}

function figuresOf(sample: Float64Array): { sum: number; mean: number; range: number } {
  const sum = sample.reduce((total, value) => total + value, 0);
  return { sum, mean: sum / sample.length, range: (sample.at(-1) as number) - (sample[0] as number) };
}

/** A difference between the distributions of the latest values and of those before them. */
export function distdiff(settings: DistdiffSettings): Detector<State> {
  const { recentsCount: size, minimumChange, zThreshold, dropExtremeN, useFlinkTimeWindow: isWindowed } = settings;
  const purgeAfter = isWindowed ? Number.MAX_VALUE : settings.inactivityPurgeTime * SECOND;
  const slide = isWindowed ? settings.windowSlide : 1;
  const trimmed = (points: readonly Point[]): Float64Array =>
    Float64Array.from(points, (point) => point[1])
      .sort()
      .subarray(dropExtremeN, size - dropExtremeN);
  return {
    purgeAfter,
    start: () => ({ latest: NEVER, points: [], sinceSlide: 0, isInEvent: false }),
    step(state, time, value, isLossy, report) {
      if (!isWindowed && startsAnew(state, time, purgeAfter)) {
        if (isLossy || Number.isNaN(value)) state.latest = NEVER;
        else [state.points, state.isInEvent] = [[[time, value]], false];
        return;
      }
      if (Number.isNaN(value)) return;
      append(state.points, [time, value], 2 * size);
      state.sinceSlide = (state.sinceSlide + 1) % slide;
      if (state.sinceSlide > 0 || state.points.length < 2 * size) return;

      const points = isWindowed ? state.points.toSorted((a, b) => a[0] - b[0]) : state.points;
      const [older, newer] = [trimmed(points.slice(0, size)), trimmed(points.slice(size))];
      const score = scoreOf(older, newer, size);
      if (score < zThreshold / 2) state.isInEvent = false;
      if (state.isInEvent || score < zThreshold) return;
      const [before, after] = [figuresOf(older), figuresOf(newer)];
      const factor = Math.max(before.sum, after.sum) / Math.min(before.sum, after.sum);
      if (factor < minimumChange || Math.abs(before.sum - after.sum) < size) return;
      if (after.range > before.range / 4 && Math.abs(before.mean - after.mean) < 2 * before.range) return;
      state.isInEvent = true;
      const timeAt = (index: number, among = points): number => (among[index] as Point)[0];
      const first = timeAt(0, state.points);
      report({
        severity: severityOf(before.mean / 1000, after.mean / 1000),
        description: changeText("Distribution changed: its mean", before.mean, after.mean),
        ...(isWindowed ? { time: first, onset: first - (timeAt(size) - timeAt(0)) } : { onset: timeAt(size - 1) }),
        tags: [["windowed", String(isWindowed)]],
      });
    },
  };
}
