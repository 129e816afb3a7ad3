import { readFile } from "node:fs/promises";
import { plural } from "../diagnostics/log.js";
import { formatProblem } from "../diagnostics/problems.js";
import type { PastRun } from "../runner/history.js";
import type { JobGraph } from "../runner/job-graph.js";
import { type JobResult, type RunResult, rowsWritten } from "../runner/result.js";
import { packagePath } from "../storage/package-files.js";
import { badge, checksSection, timeText } from "./checks.js";
import { graphSection, lineageSection } from "./graph.js";
import { Markup, markup } from "./markup.js";
import { profileSection } from "./profile.js";
import { trafficSections } from "./traffic.js";
import { durationText, figureText } from "./words.js";

export interface Report {
  readonly result: RunResult;
  /** By job. One that never started has none. */
  readonly graphs: ReadonlyMap<string, JobGraph>;
  /** Earlier runs of these jobs, newest first. */
  readonly earlier: readonly PastRun[];
}

function jobArticle(job: JobResult, { result, graphs, earlier }: Report): Markup {
  const { name, status, reason, attempts, durationMs, checks, actions, profile } = job;
  const graph = graphs.get(name);
  const runs = [result, ...earlier]
    .reverse()
    .map(({ startedAt, jobs }) => ({ startedAt, checks: jobs.find((other) => other.name === name)?.checks ?? [] }));
  const remark = reason ?? `${durationText(durationMs)}${attempts > 1 ? `, ${attempts} attempts` : ""}`;
  const done = actions.map(
    (action) =>
      markup`<li><b>${action.name}</b> on ${action.address}${action.dryRun && " (dry run)"}, ${durationText(action.durationMs)}</li>`,
  );
  return markup`<article class="job">${(result.jobs.length > 1 || reason) && markup`<h2>${name} ${badge(status)} <small>${remark}</small></h2>`}
${graph ? graphSection(graph, job) : trafficSections(job)}${checksSection(checks, runs)}${profile && profileSection(profile)}${graph && lineageSection(graph)}
${done.length > 0 && markup`<section><h3>Actions</h3><ul>${done}</ul></section>`}</article>`;
}

function tiles({ jobs, durationMs }: RunResult): Markup {
  const checks = jobs.flatMap((job) => job.checks);
  const passed = checks.filter(({ status }) => status === "passed").length;
  const figures = {
    Time: durationText(durationMs),
    "Rows written": figureText(jobs.reduce((sum, job) => sum + rowsWritten(job), 0)),
    "Checks passed": checks.length > 0 && `${passed} of ${checks.length}`,
  };
  return markup`<dl class="tiles">${Object.entries(figures).map(([term, figure]) => figure && markup`<div><dt>${term}</dt><dd>${figure}</dd></div>`)}</dl>`;
}

/** One page that loads nothing and runs nothing. */
export async function reportPage(report: Report): Promise<string> {
  const { result } = report;
  const { file, status, runId, startedAt, jobs, problems } = result;
  const title = (jobs.length === 1 && jobs[0]?.name) || file;
  const style = new Markup(await readFile(packagePath("templates", "report.css"), "utf8"));
  const listed = problems.map(
    (problem) =>
      markup`<pre class="problem ${problem.severity === "error" ? "bad" : "warn"}">${formatProblem(problem)}</pre>`,
  );
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}: ${status}</title><style>${style}</style></head>
<body><header><div><h1>${title} ${badge(status)}</h1>
<p class="dim">${file} · ${timeText(startedAt)} · run ${runId.slice(0, 8)}${jobs.length > 1 && ` · ${plural(jobs.length, "job")}`}</p></div>${tiles(result)}</header>
<main>${listed}${jobs.map((job) => jobArticle(job, report))}</main></body></html>
`.text;
}
