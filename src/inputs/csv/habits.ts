import type { Field } from "../../data/types.js";
import type { Problems } from "../../diagnostics/problems.js";

const COMMA_DECIMAL = /^[+-]?(\d+|[1-9]\d{0,2}([.\s]\d{3})+),\d+$/;
const COMMA_GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;
const POINT_DECIMAL = /^[+-]?\d*\.\d+$/;
const POINT_GROUPED = /^[+-]?[1-9]\d{0,2}(\.\d{3})+$/;
const WHOLE = /^[+-]?\d+$/;

const hasCommaDecimals = (values: readonly string[]): boolean =>
  values.some((value) => COMMA_DECIMAL.test(value)) &&
  values.every((value) => COMMA_DECIMAL.test(value) || POINT_GROUPED.test(value) || WHOLE.test(value));

/** Whether some column can only be numbers with decimal commas, and no cell can only have a decimal point. */
export function usesDecimalComma(columns: readonly (readonly string[])[]): boolean {
  return (
    columns.some(
      (values) =>
        hasCommaDecimals(values) && values.some((value) => COMMA_DECIMAL.test(value) && !COMMA_GROUPED.test(value)),
    ) && !columns.flat().some((value) => POINT_DECIMAL.test(value) && !POINT_GROUPED.test(value))
  );
}

const PARTS: Readonly<Record<string, string>> = {
  yyyy: String.raw`\d{4}`,
  yy: String.raw`\d\d`,
  MMMM: "[A-Za-z]{3,9}",
  MMM: "[A-Za-z]{3}",
  M: "(0?[1-9]|1[0-2])",
  d: String.raw`(0?[1-9]|[12]\d|3[01])`,
  H: String.raw`\d\d?`,
  h: String.raw`\d\d?`,
  mm: String.raw`\d\d`,
  ss: String.raw`\d\d`,
  a: "[AP]M",
  ".": String.raw`\.`,
};
const DATES = [
  "yyyy/M/d",
  "yyyy.M.d",
  "d.M.yyyy",
  "d/M/yyyy",
  "M/d/yyyy",
  "d-M-yyyy",
  "M-d-yyyy",
  "d MMM yyyy",
  "d-MMM-yyyy",
  "MMM d, yyyy",
  "d/M/yy",
  "M/d/yy",
  "d.M.yy",
  "d-MMM-yy",
];
const LONG_DATES = ["d MMMM yyyy", "MMMM d, yyyy"];
const TIMES = ["", " H:mm", " H:mm:ss", " h:mm a", " h:mm:ss a"];

/** The patterns, other than ISO's, that all of `values` fit. Two mean that day and month could be either way round. */
export function datePatterns(values: readonly string[]): string[] {
  if (!/^(?!\d{4}-)\w{1,9}[ ./-]\w{1,9},?[ ./-]\d{1,4}\b/.test(values[0] ?? "")) return [];
  const fitting = (dates: readonly string[]): string[] =>
    dates
      .flatMap((date) => TIMES.map((time) => date + time))
      .filter((pattern) => {
        const shape = new RegExp(`^${pattern.replace(/(\w)\1*|\./g, (part) => PARTS[part] ?? part)}$`);
        return values.every((value) => shape.test(value));
      });
  const found = fitting(DATES);
  return found.length > 0 ? found : fitting(LONG_DATES);
}

function warnOfText(
  { name }: Field,
  example: string | undefined,
  file: string,
  hint: string,
  problems: Problems,
): void {
  problems.warn("read-as-text", `"${name}" in ${file} has values such as ${example}, which stay text`, { hint });
}

/** For a column that stays text: warns if it seems to hold numbers that a cast would turn into nulls. */
export function warnOfNumbers(column: Field, values: readonly string[], file: string, problems: Problems): void {
  const example = values.find((value) => value.includes(","));
  const grouped = values.every((value) => COMMA_GROUPED.test(value) || POINT_DECIMAL.test(value) || WHOLE.test(value));
  if (example === undefined || !(grouped || hasCommaDecimals(values))) return;
  const hint = `to read numbers, use inferSchema or a schema, and set decimalSeparator to "," or "."`;
  warnOfText(column, example, file, hint, problems);
}

/** Likewise for dates. */
export function warnOfDates(column: Field, values: readonly string[], file: string, problems: Problems): void {
  const patterns = datePatterns(values).map((pattern) => `"${pattern}"`);
  const option = patterns[0]?.includes(":") ? "timestampFormat" : "dateFormat";
  if (patterns.length > 0)
    warnOfText(column, values[0], file, `to read dates, set ${option} to ${patterns.join(" or ")}`, problems);
}
