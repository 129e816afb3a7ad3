import { changeText, type Detector, NEVER, purgeUnlessZero, SECOND, severityOf, startsAnew } from "./detector.js";

export interface ChangepointSettings {
  readonly maxHistory: number;
  readonly triggerCount: number;
  readonly ignoreOutlierNormalCount: number;
  readonly severityThreshold: number;
  readonly minimumEventInterval: number;
  readonly inactivityPurgeTime: number;
}

/** The hypothesis that the present level began at `start`. */
interface Run {
  readonly mean: number;
  readonly variance: number;
  readonly count: number;
  readonly start: number;
  probability: number;
}

interface State {
  latest: number;
  lastEvent: number;
  /** Newest first. */
  runs: readonly Run[];
  likeliest: number;
  anomalies: number;
  normalsSince: number;
  /** How things stood before the present anomalies. */
  before: { readonly runs: readonly Run[]; readonly mean: number; readonly start: number };
}

const HAZARD = 1 / 200;
const PRIOR = { mean: 0, variance: 1e8 };
const NO_VARIANCE = 1e-15;

function grown(run: Pick<Run, "mean" | "variance" | "start">, value: number, count: number, probability: number): Run {
  const weight = count === 1 ? 0 : count;
  const mean = (weight * run.mean + value) / (weight + 1);
  const variance = (count * run.variance + (value - mean) * (value - run.mean)) / (count + 1);
  return { mean, variance, count, start: run.start, probability };
}

function density(run: Run, value: number): number {
  const variance = Math.abs(run.variance) <= NO_VARIANCE ? value / 100 : run.variance;
  return Math.exp(-((value - run.mean) ** 2) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
}

function advanced(runs: readonly Run[], time: number, value: number, maxHistory: number): Run[] {
  const newest = grown({ ...PRIOR, start: time }, value, 1, 0);
  const next = [newest];
  for (const run of runs) {
    const weight = density(run, value) * run.probability;
    newest.probability += weight * HAZARD;
    next.push(grown(run, value, next.length, weight * (1 - HAZARD)));
  }
  if (next.length > maxHistory) {
    const oldest = next.pop() as Run;
    (next.at(-1) as Run).probability += oldest.probability;
  }
  const total = next.reduce((sum, run) => sum + run.probability, 0);
  for (const run of next) run.probability = total === 0 ? Number(run === newest) : run.probability / total;
  return next;
}

/** The first index with the highest score. The oldest run, which stands for all older ones, is left out. */
function best(runs: readonly Run[], score: (run: Run) => number): number {
  let [found, highest] = [0, Number.NaN];
  for (let index = 0; index < runs.length - 1; index++) {
    const own = score(runs[index] as Run);
    if (index === 0 || own > highest) [found, highest] = [index, own];
  }
  return found;
}

const fresh = (): Omit<State, "latest" | "lastEvent"> => ({
  runs: [],
  likeliest: 0,
  anomalies: 0,
  normalsSince: 0,
  before: { runs: [], mean: 0, start: 0 },
});

/** Bayesian online change-point detection. */
export function changepoint(settings: ChangepointSettings): Detector<State> {
  const { maxHistory, triggerCount, ignoreOutlierNormalCount, severityThreshold, minimumEventInterval } = settings;
  const purgeAfter = purgeUnlessZero(settings.inactivityPurgeTime);
  return {
    purgeAfter,
    start: () => ({ latest: NEVER, lastEvent: NEVER, ...fresh() }),
    step(state, time, value, _, report) {
      if (startsAnew(state, time, purgeAfter)) {
        Object.assign(state, fresh());
        return;
      }
      if (Number.isNaN(value)) return;
      state.likeliest = Math.min(state.likeliest, state.runs.length - 1);
      if (state.anomalies === 0) {
        const { runs, likeliest } = state;
        const longest = runs[best(runs, (run) => run.count)];
        state.before = { runs, mean: longest?.mean ?? 0, start: runs[likeliest]?.start ?? 0 };
      }
      const { before } = state;
      const runs = advanced(state.runs, time, value, maxHistory);
      const likeliest = best(runs, (run) => run.probability);
      const isAnomaly = likeliest !== state.likeliest;
      const fitsOldLevel = isAnomaly && best(runs, (run) => density(run, value)) === runs.length - 2;
      state.anomalies = isAnomaly ? state.anomalies + 1 : 0;
      state.normalsSince = fitsOldLevel ? state.normalsSince + 1 : 0;
      if (state.normalsSince > ignoreOutlierNormalCount) {
        [state.anomalies, state.normalsSince] = [0, 0];
        state.runs = advanced(before.runs, time, value, maxHistory);
        return;
      }
      [state.runs, state.likeliest] = [runs, likeliest];
      if (state.anomalies <= triggerCount) return;
      state.anomalies = 0;
      const severity = severityOf(before.mean, value);
      if (severity <= severityThreshold) return;
      if (time - state.lastEvent > minimumEventInterval * SECOND) {
        state.lastEvent = time;
        report({ severity, description: changeText("Level", before.mean, value), onset: before.start });
      }
      Object.assign(state, fresh(), { latest: time });
    },
  };
}
