import type { CheckResult } from "../assertions/result.js";
import { printable, textTable } from "../data/text-table.js";
import { plural } from "../diagnostics/log.js";
import { failingRowsText, measuredText, subjectText } from "../report/check-text.js";
import { profileText } from "../report/profile-text.js";
import { durationText } from "../report/words.js";
import type { ActionResult, InputResult, JobResult, OutputResult, RunResult } from "../runner/result.js";

const STATUS_WORDS: Record<CheckResult["status"], string> = {
  passed: "ok",
  failed: "FAILED",
  warned: "warn",
  skipped: "skipped",
  quarantined: "quarantined",
};

export function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** `{ filesRewritten: 3 }` as `files rewritten 3`. */
export function countsText(counts: Readonly<Record<string, number>> = {}): string[] {
  const words = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return Object.entries(counts).flatMap(([name, count]) =>
    count === 0 ? [] : `${words(name)} ${count.toLocaleString("en")}`,
  );
}

function checksText(checks: readonly CheckResult[]): string[] {
  if (checks.length === 0) return [];
  const rows = checks.map((check) => [
    STATUS_WORDS[check.status],
    subjectText(check),
    check.test,
    measuredText(check),
    `${check.at.file}:${check.at.line}`,
  ]);
  return [textTable(["check", "on", "test", "measured", "at"], rows), ...checks.flatMap(failingRowsText)];
}

function inputLine({ name, address, filesRead, filesSkipped, rows }: InputResult): string[] {
  const files =
    filesRead === undefined ? [] : [plural(filesRead, "file") + (filesSkipped ? ` (${filesSkipped} skipped)` : "")];
  const facts = [...(rows === undefined ? [] : [plural(rows, "new row")]), ...files];
  return address && facts.length > 0 ? [`read ${name} from ${address}: ${facts.join(", ")}`] : [];
}

function outputLine({ address, branch, operation, rows, files, bytes, snapshotId, counts }: OutputResult): string {
  const place = `${address}${branch ? ` (branch ${branch})` : ""}`;
  if (files === 0 && !snapshotId && rows === 0) return `${operation.replace("-", " ")}: ${place}`;
  const size = files > 0 ? [`${plural(files, "file")}`, sizeText(bytes)] : [];
  const facts = [
    ...(operation === "copy" ? [] : [plural(rows, "row")]),
    ...size,
    ...countsText(counts),
    ...(snapshotId ? [`snapshot ${snapshotId}`] : []),
  ];
  const advice = operation === "held" ? `\n  to publish it: firn table fast-forward ${address} ${branch}` : "";
  return `${operation} ${place}: ${facts.join(", ")}${advice}`;
}

export function actionLine({ name, address, dryRun, counts, deletedFiles = [] }: ActionResult): string {
  const facts = countsText(counts).join(", ") || "nothing to do";
  return [
    `${name}${dryRun ? " (dry run)" : ""} on ${address}: ${facts}`,
    ...(dryRun ? deletedFiles : []).map((file) => `  would delete ${printable(file)}`),
  ].join("\n");
}

function jobText(job: JobResult): string {
  const { name, status, reason, attempts, checks } = job;
  if (status === "skipped") return `${name}: skipped, because ${reason}`;
  const tally = Object.keys(STATUS_WORDS).flatMap((word) => {
    const count = checks.filter((check) => check.status === word).length;
    return count > 0 ? `${count} ${word}` : [];
  });
  const metricLines = Object.entries(job.metrics ?? {}).map(([key, value]) => printable(`metric ${key}: ${value}`));
  const work = [
    ...job.inputs.flatMap(inputLine),
    ...job.outputs.map(outputLine),
    ...job.actions.map(actionLine),
    ...metricLines,
  ];
  const closing = [
    `${name}: ${status} in ${durationText(job.durationMs)}`,
    reason ? `: ${printable(reason)}` : "",
    attempts > 1 ? ` after ${attempts} attempts` : "",
    tally.length > 0 ? `; checks: ${tally.join(", ")}` : "",
  ];
  return [
    ...(job.profile ? [profileText(job.profile)] : []),
    ...checksText(checks),
    [...work, closing.join("")].join("\n"),
  ].join("\n\n");
}

export function runSummary({ jobs, status, durationMs }: RunResult): string {
  const closing = jobs.length > 1 ? [`run ${status} in ${durationText(durationMs)}`] : [];
  return [...jobs.map(jobText), ...closing].map((part) => `${part}\n`).join("\n");
}
