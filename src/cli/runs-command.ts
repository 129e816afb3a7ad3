import { listRuns } from "../api/runs.js";
import { textTable } from "../data/text-table.js";
import { durationText } from "../report/words.js";
import type { PastRun } from "../runner/history.js";
import type { JobResult } from "../runner/result.js";
import { type CommonFlags, commonOptions } from "./flags.js";
import { print } from "./terminal.js";

function windowText({ inputs }: JobResult): string {
  const bounds = inputs.flatMap(({ window }) =>
    window
      ? Object.values(window)
          .map((bound) => bound ?? "start")
          .join(" .. ")
      : [],
  );
  return bounds.join("; ");
}

function rowsOf({ runId, startedAt, workflows, status, durationMs, jobs }: PastRun): string[][] {
  const run = [runId.slice(0, 8), startedAt.slice(0, 19).replace("T", " ")];
  const whole = status === "running" || status === "interrupted" || jobs.length === 0;
  return [
    ...(whole ? [[...run, workflows.join(", "), status, "", "", durationText(durationMs)]] : []),
    ...jobs.map((job) => {
      const rows = job.outputs.reduce((sum, output) => sum + (output.operation === "held" ? 0 : output.rows), 0);
      return [...run, job.name, job.status, windowText(job), rows.toLocaleString("en"), durationText(job.durationMs)];
    }),
  ];
}

export async function runsCommand(
  name: string | undefined,
  flags: CommonFlags & { json?: boolean; limit?: number },
): Promise<void> {
  const runs = await listRuns({ ...commonOptions(flags), name, limit: flags.limit });
  if (flags.json) return print(runs.map((run) => `${JSON.stringify(run)}\n`).join(""));
  const header = ["run", "started (UTC)", "job", "status", "window", "rows", "time"];
  const table = textTable(
    header,
    runs.flatMap(rowsOf),
    header.map((title) => title === "rows" || title === "time"),
  );
  return print(`${runs.length > 0 ? table : "no runs are recorded"}\n`);
}
