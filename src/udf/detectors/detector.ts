/** Times are microseconds since 1970, and settings give durations in seconds. */
export const SECOND = 1e6;

export interface Finding {
  readonly severity: number;
  readonly description: string;
  /** By default the time of the measurement that caused it. */
  readonly time?: number;
  /** By default `time`. */
  readonly onset?: number;
  readonly tags?: readonly (readonly [string, string])[];
}

export type Report = (finding: Finding) => void;

/** A state machine for one stream. Its state is plain data, and it knows no clock but the measurements' times. */
export interface Detector<State = unknown> {
  /** A longer silence resets a stream. */
  readonly purgeAfter: number;
  start(): State;
  /** An absent value is NaN. */
  step(state: State, time: number, value: number, isLossy: boolean, report: Report): void;
}

/** For the detectors in which a purge time of 0 means never. */
export function purgeUnlessZero(seconds: number): number {
  return seconds === 0 ? Number.MAX_VALUE : seconds * SECOND;
}

export const NEVER = Number.NEGATIVE_INFINITY;

/** Notes a measurement's time, and says whether it is the stream's first or follows a silence. */
export function startsAnew(state: { latest: number }, time: number, purgeAfter: number): boolean {
  const silence = time - state.latest;
  if (silence > 0) state.latest = time;
  return silence > purgeAfter;
}

export function append<T>(history: T[], item: T, most: number): void {
  if (history.push(item) > most) history.shift();
}

/** How much a change between two levels matters, from 0 to 100. The curve was fitted to latencies in milliseconds. */
export function severityOf(a: number, b: number): number {
  const [low, high] = [Math.min(a, b), Math.max(a, b)];
  if (low === 0) return high === 0 ? 0 : 100;
  const notable = low < 0.1 ? 4.8 : Math.max(1.1, Math.exp(1.13489 - 0.17949 * Math.log(low)));
  return Math.trunc(Math.min(100, Math.max(1, 30 * ((high - low) / ((notable - 1) * low))))) || 0;
}

export function changeText(what: string, from: number, to: number): string {
  const [before, after] = [from, to].map((level) => Number(level.toPrecision(10)));
  return `${what} ${to < from ? "decreased" : "increased"} from ${before} to ${after}`;
}
