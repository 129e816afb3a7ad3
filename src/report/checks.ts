import type { CheckResult } from "../assertions/result.js";
import { measuredText, subjectText } from "./check-text.js";
import { type Markup, markup } from "./markup.js";
import { cut } from "./words.js";

/** A job's checks in one run. */
export interface CheckedRun {
  readonly startedAt: string;
  readonly checks: readonly CheckResult[];
}

const TREND = { width: 132, height: 26, margin: 4 };
const LONGEST_CELL = 300;

const TONES: Readonly<Record<string, string>> = {
  succeeded: "good",
  passed: "good",
  warned: "warn",
  warning: "warn",
  quarantined: "warn",
  skipped: "idle",
  paused: "idle",
};

export function badge(status: string): Markup {
  return markup`<span class="badge ${TONES[status] ?? "bad"}">${status}</span>`;
}

export function timeText(iso: string): string {
  return `${iso.slice(0, 19).replace("T", " ")} UTC`;
}

/** A dot for each run, oldest first, at the height of the test's first metric. */
function trend({ id, output }: CheckResult, runs: readonly CheckedRun[]): Markup {
  const found = runs.flatMap(({ startedAt, checks }) => {
    const check = checks.findLast((other) => other.id === id && other.output === output);
    return check ? { startedAt, check, value: Number(check.metrics[0]?.value ?? Number.NaN) } : [];
  });
  const values = found.map(({ value }) => value).filter(Number.isFinite);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const { width, height, margin } = TREND;
  const points = found.map((point, index) => {
    const share = (point.value - low) / (high - low);
    const x = margin + (index * (width - 2 * margin)) / Math.max(found.length - 1, 6);
    const y = height - margin - (Number.isFinite(share) ? share : 0.5) * (height - 2 * margin);
    return { ...point, x: x.toFixed(1), y: y.toFixed(1) };
  });
  const dots = points.map(
    ({ x, y, startedAt, check }) =>
      markup`<circle class="${TONES[check.status] ?? "bad"}" cx="${x}" cy="${y}" r="3"><title>${timeText(startedAt)}: ${check.status}, ${measuredText(check)}</title></circle>`,
  );
  return markup`<svg class="trend" role="img" aria-label="${found.map(({ check }) => check.status).join(", ")}" width="${width}" height="${height}">
<polyline points="${points.map(({ x, y }) => `${x},${y}`).join(" ")}"/>${dots}</svg>`;
}

function failingRows({ failingRows: failing }: CheckResult): Markup | undefined {
  if (!failing) return undefined;
  const cell = (value: string | null): Markup =>
    value === null ? markup`<td class="dim"><i>null</i></td>` : markup`<td>${cut(value, LONGEST_CELL)}</td>`;
  const table = markup`<table><thead><tr>${failing.columns.map((name) => markup`<th>${name}</th>`)}</tr></thead>
<tbody>${failing.rows.map((row) => markup`<tr>${row.map(cell)}</tr>`)}</tbody></table>`;
  return markup`<tr class="failing"><td></td><td colspan="5"><div class="scroll sample">${failing.rows.length > 0 && table}</div>
<p class="note">All of them: <code>${failing.sql}</code></p></td></tr>`;
}

const GRAVEST_FIRST: readonly CheckResult["status"][] = ["failed", "quarantined", "warned", "skipped", "passed"];

/** `runs` end with the one that is reported. */
export function checksSection(checks: readonly CheckResult[], runs: readonly CheckedRun[]): Markup | false {
  const rows = GRAVEST_FIRST.flatMap((status) => checks.filter((check) => check.status === status)).map(
    (
      check,
    ) => markup`<tr><td>${badge(check.status)}</td><td>${subjectText(check)}</td><td><code>${check.test}</code></td>
<td class="measured">${measuredText(check)}</td><td>${trend(check, runs)}</td><td class="dim">${check.at.file}:${check.at.line}</td></tr>${failingRows(check)}`,
  );
  return (
    checks.length > 0 &&
    markup`<section class="checks"><h3>Checks</h3><div class="scroll"><table>
<thead><tr><th>Result</th><th>On</th><th>Test</th><th>Measured</th><th>Trend</th><th>At</th></tr></thead>
<tbody>${rows}</tbody></table></div></section>`
  );
}
