import { schedule } from "../api/schedule.js";
import { type CommonFlags, commonOptions } from "./flags.js";
import { tell } from "./terminal.js";

export function scheduleCommand(
  path: string,
  flags: CommonFlags & { catchUp?: boolean; grace?: number },
): Promise<void> {
  return schedule(path, {
    ...commonOptions(flags),
    catchUp: flags.catchUp,
    graceMs: flags.grace === undefined ? undefined : flags.grace * 1000,
    onLog: (_, message) => tell(`${new Date().toISOString()} ${message}`),
  });
}
