import type { CheckResult } from "../assertions/result.js";
import { printable, textTable } from "../data/text-table.js";
import { cut, indented } from "./words.js";

const LONGEST_CELL = 40;

export function subjectText({ view, column, filter }: Pick<CheckResult, "view" | "column" | "filter">): string {
  const columns = column?.includes(", ") ? `(${column})` : column;
  return `${[view, columns].filter(Boolean).join(".")}${filter ? ` where ${filter}` : ""}`;
}

export function checkName(check: CheckResult): string {
  return `${subjectText(check)}: ${check.test}`;
}

export function measuredText({ metrics, note }: Pick<CheckResult, "metrics" | "note">): string {
  const values = metrics.map(({ name, value, unit }) => {
    const shown = value === null ? "null" : `${value}${unit ?? ""}`;
    return metrics.length > 1 ? `${name} = ${shown}` : shown;
  });
  return [values.join(", "), note && (values.length > 0 ? `(${note})` : note)].filter(Boolean).join(" ");
}

export function failingRowsText(check: CheckResult): string[] {
  if (!check.failingRows) return [];
  const { columns, rows, sql } = check.failingRows;
  const cells = rows.map((row) => row.map((cell) => cut(cell ?? "NULL", LONGEST_CELL)));
  const parts = [...(rows.length > 0 ? [textTable(columns, cells)] : []), `all of them: ${printable(sql)}`];
  return [`Rows that fail ${printable(checkName(check))}\n${indented(parts.join("\n"))}`];
}
