import type { SourceText } from "../diagnostics/source-text.js";
import { joined, sql, text } from "../dialect/spark-text.js";
import { regexParts } from "./regex-groups.js";

const FIELDS = ["year", "month", "day", "hour", "minute", "second", "ns", "half", "zone"] as const;

/** A regular expression that matches a whole text, and a replacement that lists its `FIELDS` between bars. */
export interface Layout {
  readonly pattern: string;
  readonly fields: string;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const MONTH_NAME = [...MONTHS, "sept", ...MONTHS.map((name) => name.slice(0, 3))].join("|");
const MONTH = `(?<month>0?[1-9]|1[0-2]|${MONTH_NAME})`;
const DAY = "(?<day>\\d{1,2})(?:st|nd|rd|th)?";
const YEAR = "(?<year>\\d{4}|\\d{2})";
const GAP = "[-/., ]+";
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?";
const ZONE = "(?: *(?<zone>z|utc|gmt|(?:utc|gmt)?[+-]\\d\\d(?::?\\d\\d)?))?";
const FRACTION = "(?:[.,](?<ns>\\d+))?";
const HALF = "(?: *(?<half>[ap])m\\b)?";
const TIME = `(?:(?:t|[, ]+(?:at )?)(?<hour>\\d{1,2}):(?<minute>\\d\\d)(?::(?<second>\\d\\d)${FRACTION})?${HALF}${ZONE})?`;
const COMPACT_TIME = `(?:[t ]?(?<hour>\\d\\d):?(?<minute>\\d\\d)(?::?(?<second>\\d\\d)${FRACTION})?${ZONE})?`;

const BUILT_IN = [
  `(?<year>\\d{4})${GAP}${MONTH}${GAP}${DAY}${TIME}`,
  `(?<year>\\d{4})(?<month>\\d\\d)(?<day>\\d\\d)${COMPACT_TIME}`,
  `${DAY}${GAP}${MONTH}${GAP}${YEAR}${TIME}`,
  `${MONTH}${GAP}${DAY}${GAP}${YEAR}${TIME}`,
];

function layoutOf(regex: string, before: string, after: string): Layout {
  const parts = regexParts(regex);
  const keepsAll = parts.some(({ kind }) => kind === "reference");
  const captured: (string | undefined)[] = [];
  const body = parts.map((part) => {
    if (part.kind !== "group") return part.text;
    if (!keepsAll && !FIELDS.some((field) => field === part.name)) return "(?:";
    captured.push(part.name);
    return keepsAll ? part.text : "(";
  });
  const fields = FIELDS.map((field) => (captured.includes(field) ? `$${captured.indexOf(field) + 1}` : ""));
  return { pattern: `(?i)\\A${before}(?:${body.join("")})${after}\\z`, fields: fields.join("|") };
}

/** A user's rule, which may match anywhere in the text. */
export function parseRule(rule: string): Layout | string {
  // The vendor prints its rule inside square brackets, and manifests copy that.
  const regex = /^\[\(.*\]$/s.test(rule.trim()) ? rule.trim().slice(1, -1) : rule;
  const parts = regexParts(regex);
  const has = (name: string): boolean => parts.some((part) => part.kind === "group" && part.name === name);
  if (!has("year")) return "a rule needs named groups, such as (?<year>\\d{4})";
  // A time, a "pm" or an offset right after the match belongs to it, though the rule does not ask for one.
  const rest = has("hour") ? (has("half") ? "" : HALF) + (has("zone") ? "" : ZONE) : TIME;
  return layoutOf(`(?:${parts.map((part) => part.text).join("")})${rest}`, "[\\s\\S]*?", "[\\s\\S]*");
}

/** An array of the fields that the first fitting layout finds; null if none fits. */
export function fieldsIn(value: SourceText, rules: readonly Layout[]): SourceText {
  const layouts = [...rules, ...BUILT_IN.map((regex) => layoutOf(regex, `\\s*${WEEKDAY}`, "\\s*"))];
  const cases = layouts.map(
    ({ pattern, fields }) =>
      sql`WHEN ${value} RLIKE ${text(pattern)} THEN regexp_replace(${value}, ${text(pattern)}, ${text(fields)})`,
  );
  return sql`split(CASE ${joined(cases, " ")} END, '[|]')`;
}

function field(fields: SourceText, name: (typeof FIELDS)[number], fallback?: string): SourceText {
  const found = sql`${fields}[${FIELDS.indexOf(name)}]`;
  return fallback === undefined ? found : sql`CASE ${found} WHEN '' THEN ${text(fallback)} ELSE ${found} END`;
}

/** `2031-5-8`, to be cast. */
export function dateText(fields: SourceText): SourceText {
  const year = field(fields, "year");
  const month = field(fields, "month", "1");
  const names = MONTHS.map((name, index) => sql`WHEN ${text(name.slice(0, 3))} THEN ${text(String(index + 1))}`);
  return sql`concat(CASE length(${year}) WHEN 2 THEN '20' ELSE '' END, ${year}, '-',
    CASE lower(substr(${month}, 1, 3)) ${joined(names, " ")} ELSE ${month} END, '-', ${field(fields, "day", "1")})`;
}

/** `2031-5-8 14:05:0.0+05:30`, to be cast. */
export function timestampText(fields: SourceText): SourceText {
  const hour = sql`try_cast(${field(fields, "hour", "0")} AS int)`;
  const half = sql`lower(substr(${field(fields, "half")}, 1, 1))`;
  const offset = sql`regexp_replace(upper(${field(fields, "zone")}), '^(?:UTC|GMT|Z)|:', '')`;
  return sql`concat(${dateText(fields)}, ' ',
    CAST(CASE WHEN ${half} = 'p' AND ${hour} < 12 THEN ${hour} + 12 WHEN ${half} = 'a' AND ${hour} = 12 THEN 0 ELSE ${hour} END AS string),
    ':', ${field(fields, "minute", "0")}, ':', ${field(fields, "second", "0")}, '.', rpad(${field(fields, "ns")}, 6, '0'),
    CASE ${offset} WHEN '' THEN 'Z' ELSE concat(substr(${offset}, 1, 3), ':', rpad(substr(${offset}, 4), 2, '0')) END)`;
}
