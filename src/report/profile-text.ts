import type { ColumnProfile, Histogram, ProfileResult } from "../assertions/profile/result.js";
import { printable, textTable } from "../data/text-table.js";
import { plural } from "../diagnostics/log.js";
import { cut, figureText, percentText } from "./words.js";

const BARS = "▁▂▃▄▅▆▇█";

function sparkline({ bins }: Histogram): string {
  const most = Math.max(...bins.map(({ count }) => count));
  return bins.map(({ count }) => (count === 0 ? "·" : BARS[Math.ceil((count / most) * BARS.length) - 1])).join("");
}

export function lengthText({ minLength, maxLength }: ColumnProfile): string {
  return minLength === maxLength ? String(minLength ?? "") : `${minLength}–${maxLength}`;
}

export function profileSize({ rows, columns, filter }: ProfileResult): string {
  return `${plural(rows, "row")}${filter ? ` where ${filter}` : ""}, ${plural(columns.length, "column")}`;
}

const COLUMNS: readonly { title: string; right?: true; cell(column: ColumnProfile): string }[] = [
  { title: "column", cell: ({ name }) => name },
  { title: "type", cell: ({ type }) => cut(type, 24) },
  { title: "null", right: true, cell: ({ nullPercentage }) => percentText(nullPercentage) },
  { title: "distinct", right: true, cell: ({ distinctCount }) => figureText(distinctCount) },
  { title: "unique", right: true, cell: ({ uniquePercentage }) => percentText(uniquePercentage) },
  { title: "min", cell: ({ min = "" }) => cut(min, 20) },
  { title: "max", cell: ({ max = "" }) => cut(max, 20) },
  { title: "mean", right: true, cell: ({ mean }) => figureText(mean) },
  { title: "stddev", right: true, cell: ({ stddev }) => figureText(stddev) },
  { title: "length", right: true, cell: lengthText },
  {
    title: "histogram or commonest",
    cell: ({ histogram, topValues = [] }) =>
      histogram?.of === "value"
        ? sparkline(histogram)
        : topValues
            .slice(0, 3)
            .map(({ value, count }) => `${cut(value, 14)} (${figureText(count)})`)
            .join(", "),
  },
];

export function profileText(profile: ProfileResult): string {
  const table = textTable(
    COLUMNS.map(({ title }) => title),
    profile.columns.map((column) => COLUMNS.map(({ cell }) => cell(column))),
    COLUMNS.map(({ right }) => right === true),
  );
  return `${printable(`Profile of ${profile.view}: ${profileSize(profile)}`)}\n${table}`;
}
