import { SECOND } from "./detector.js";
import type { Event } from "./events.js";

export interface FloodRule {
  readonly name: string;
  readonly interval: number;
  readonly count: number;
  readonly cooldown: number;
  readonly severity: number;
}

/** Of one stream. */
export interface FloodState {
  /** The latest events' times, latest first: as many as it takes to make any rule hot. */
  readonly times: number[];
  /** For each rule, when it was last hot; null while it is idle. */
  readonly trips: (number | null)[];
}

export function calmState(rules: readonly FloodRule[]): FloodState {
  return { times: [], trips: rules.map(() => null) };
}

/** What is left of an event: itself, nothing, or a summary for each rule that it trips. */
export function filterFlood(rules: readonly FloodRule[], { times, trips }: FloodState, event: Event): Event[] {
  const { time } = event;
  const later = times.findIndex((other) => other <= time);
  times.splice(later < 0 ? times.length : later, 0, time);
  times.splice(Math.max(0, ...rules.map(({ count }) => count + 1)));
  const summaries = rules.flatMap(({ name, interval, count, cooldown, severity }, index): Event[] => {
    const trip = trips[index] ?? null;
    if ((times[count] ?? Number.NEGATIVE_INFINITY) <= time - interval * SECOND) {
      if (trip !== null && time - trip > cooldown * SECOND) trips[index] = null;
      return [];
    }
    trips[index] = time;
    const description = `More than ${count} ${event.type} in ${interval} seconds (rule ${name})`;
    return trip === null
      ? [{ ...event, type: `bulk_${event.type}`, severity, onset: time, description, tags: [] }]
      : [];
  });
  return trips.every((trip) => trip === null) ? [event] : summaries;
}
