import { Cron } from "croner";
import { invalid, messageOf } from "../../diagnostics/errors.js";
import type { Schedule } from "../../plan/plan.js";

/** The first tick after a moment, both in milliseconds since 1970; undefined when there is none before `endOn`. */
export type Ticks = (after: number) => number | undefined;

export function endOf({ endOn }: Schedule): number {
  return endOn ? Date.parse(endOn) : Infinity;
}

export function ticksOf(schedule: Schedule): Ticks {
  const { cron, timeZone, at } = schedule;
  let local: Cron;
  try {
    local = new Cron(cron, { timezone: timeZone, paused: true });
    if (local.nextRun(new Date(0)) === null && local.nextRun() === null) throw new Error("no day matches it");
  } catch (error) {
    throw invalid("bad-cron", `"${cron}" is not a schedule: ${messageOf(error).replace(/^CronPattern: /, "")}`, {
      at,
      hint: 'write minute, hour, day, month and weekday, such as "15 2 * * *"',
    });
  }
  return (after) => {
    // While the clocks go back, the next local time can be one that has passed already.
    let next = local.nextRun(new Date(after))?.getTime();
    for (let from = after; next !== undefined && next <= after; from += 1000)
      next = local.nextRun(new Date(from))?.getTime();
    return next !== undefined && next < endOf(schedule) ? next : undefined;
  };
}
