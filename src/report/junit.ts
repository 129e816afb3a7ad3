import type { CheckResult } from "../assertions/result.js";
import { formatProblem, type Problem } from "../diagnostics/problems.js";
import type { JobResult, RunResult } from "../runner/result.js";
import { checkName, failingRowsText, measuredText } from "./check-text.js";
import { type Markup, markup } from "./markup.js";

export interface Case {
  readonly name: string;
  readonly durationMs?: number;
  readonly at?: { readonly file: string; readonly line: number };
  /** Absent for a case that passed. */
  readonly outcome?: "failure" | "error" | "skipped";
  readonly message?: string;
  readonly detail?: string;
}

export interface Suite {
  readonly name: string;
  readonly cases: readonly Case[];
}

const seconds = (ms: number): string => (ms / 1000).toFixed(3);

function totals(cases: readonly Case[]): Markup {
  const count = (outcome: Case["outcome"]): number => cases.filter((one) => one.outcome === outcome).length;
  const time = seconds(cases.reduce((sum, { durationMs = 0 }) => sum + durationMs, 0));
  return markup`tests="${cases.length}" failures="${count("failure")}" errors="${count("error")}" skipped="${count("skipped")}" time="${time}"`;
}

function suiteXml({ name: suite, cases }: Suite): Markup {
  const seen = new Map<string, number>();
  const items = cases.map(({ name, durationMs = 0, at, outcome, message, detail }) => {
    // CI servers merge cases that share a name.
    const copy = (seen.get(name) ?? 0) + 1;
    seen.set(name, copy);
    const place = at && markup` file="${at.file}" line="${at.line}"`;
    const body = outcome
      ? markup`<${outcome} message="${message}">${detail}</${outcome}>`
      : detail && markup`<system-out>${detail}</system-out>`;
    return markup`    <testcase classname="${suite}" name="${name}${copy > 1 && ` #${copy}`}" time="${seconds(durationMs)}"${place}>${body}</testcase>\n`;
  });
  return markup`  <testsuite name="${suite}" ${totals(cases)}>\n${items}  </testsuite>\n`;
}

export function junitXml(suites: readonly Suite[]): string {
  const all = suites.flatMap(({ cases }) => cases);
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="firn" ${totals(all)}>\n${suites.map(suiteXml)}</testsuites>\n`.text;
}

const OUTCOMES: Partial<Record<CheckResult["status"], Case["outcome"]>> = { failed: "failure", skipped: "skipped" };

function checkCase(check: CheckResult): Case {
  const message = `${check.status}: ${measuredText(check)}`.replace(/: $/, "");
  const detail = [message, ...failingRowsText(check)].join("\n");
  return { name: checkName(check), at: check.at, outcome: OUTCOMES[check.status], message, detail };
}

function brokenCase(status: string, errors: readonly Problem[]): Omit<Case, "name"> {
  // The run's errors do not say whose they are, so only a single one can speak for this job.
  return {
    outcome: "error",
    message: (errors.length === 1 && errors[0]?.message) || status,
    detail: errors.map(formatProblem).join("\n"),
  };
}

function jobCase({ status, reason, durationMs, checks }: JobResult, errors: readonly Problem[]): Case {
  const own = { name: "the job runs", durationMs };
  if (status === "skipped" || status === "paused") return { ...own, outcome: "skipped", message: reason };
  // A rejection is told by the checks that failed, and is not counted a second time.
  const isTold = status === "succeeded" || (status === "rejected" && checks.some((check) => check.status === "failed"));
  return isTold ? own : { ...own, ...brokenCase(status, errors) };
}

/** A suite for each job: a case for the job itself, and one for each check. */
export function runSuites({ file, status, jobs, problems }: RunResult): Suite[] {
  const errors = problems.filter(({ severity, code }) => severity === "error" && code !== "check-failed");
  if (jobs.length === 0 && status !== "succeeded") {
    return [{ name: file, cases: [{ name: "the job runs", ...brokenCase(status, errors) }] }];
  }
  return jobs.map((job) => ({ name: job.name, cases: [jobCase(job, errors), ...job.checks.map(checkCase)] }));
}
