import { invalid } from "../diagnostics/errors.js";
import type { Cutoff } from "../plan/action.js";

const TIMESTAMP =
  /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?)? ?(?:Z|UTC|GMT|([+-]\d\d):?(\d\d)?)?$/i;

export function cutoffMillis(cutoff: Cutoff): number {
  if (cutoff.kind === "millis") return cutoff.millis;
  const [, date = "", clock = "00:00", seconds = "00", fraction = "", zoneHours = "+00", zoneMinutes = "00"] =
    TIMESTAMP.exec(cutoff.text.trim()) ?? [];
  const millis = Date.parse(
    `${date}T${clock}:${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${zoneHours}:${zoneMinutes}`,
  );
  // JavaScript takes 30 February for a day in March.
  if (!Number.isNaN(millis) && date && new Date(date).toJSON()?.startsWith(date)) return millis;
  throw invalid("bad-value", `"${cutoff.text}" is not a timestamp`, {
    at: cutoff.at,
    hint: "write 2031-01-02 03:04:05, which is in UTC, or add an offset such as +05:30",
  });
}
