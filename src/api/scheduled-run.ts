// The process of one scheduled run. The scheduler sends it the job, and later perhaps "cancel".
import type { LogLevel } from "../diagnostics/log.js";
import type { RunResult } from "../runner/result.js";
import { type RunOptions, run } from "./run.js";

export type Request = { readonly file: string; readonly options: RunOptions } | "cancel";
export type Report = { readonly level: LogLevel; readonly message: string } | { readonly result: RunResult };

const cancellation = new AbortController();

function send(report: Report, then?: () => void): void {
  if (process.connected) process.send?.(report, undefined, undefined, () => then?.());
  else then?.();
}

// A terminal or a service manager signals the whole group, but it is the scheduler that decides how runs end.
process.on("SIGINT", () => {}).on("SIGTERM", () => {});
process.on("disconnect", () => cancellation.abort());
process.on("message", (request: Request) => {
  if (request === "cancel") return cancellation.abort();
  const onLog = (level: LogLevel, message: string): void => send({ level, message });
  void run(request.file, { ...request.options, signal: cancellation.signal, onLog }).then((result) =>
    send({ result }, () => process.exit(0)),
  );
});
