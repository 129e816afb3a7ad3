import { type DataType, STRING, TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { quoteText } from "../duckdb-text.js";
import { type Expr, expr, type Sql } from "../expressions/expr.js";
import { fixedOffset } from "../expressions/time-text.js";
import { fromWallClock, wallClock } from "../expressions/zones.js";
import { MONTHS } from "./calendar.js";
import { offsetText } from "./format.js";
import {
  flatParts,
  hasLetter,
  isLetters,
  isNumber,
  type Letters,
  type Part,
  type Policy,
  readPattern,
} from "./pattern.js";

// The usual patterns and years go to DuckDB's strftime and strptime, and all else to JavaScript.

export function policyOf({ conf }: SqlSettings): Policy {
  const policy = conf.get("spark.sql.legacy.timeparserpolicy")?.trim().toUpperCase() ?? "CORRECTED";
  if (policy === "CORRECTED" || policy === "LEGACY" || policy === "EXCEPTION") return policy;
  throw invalid(
    "bad-option",
    `spark.sql.legacy.timeParserPolicy must be CORRECTED, LEGACY or EXCEPTION, not "${policy}"`,
  );
}

/** For a run of letters: its code for strftime and strptime and, if it can be parsed natively, the texts that it takes. */
const CODES: Record<string, readonly [code: string, texts?: string]> = {
  yyyy: ["%Y", "(1[6-9]|[2-9]\\d)\\d\\d"],
  y: ["%Y"],
  yy: ["%y"],
  M: ["%-m", "\\d\\d?"],
  MM: ["%m", "\\d\\d"],
  MMM: ["%b", `(?i:${MONTHS.map((name) => name.slice(0, 3)).join("|")})`],
  MMMM: ["%B", `(?i:${MONTHS.join("|")})`],
  d: ["%-d", "\\d\\d?"],
  dd: ["%d", "\\d\\d"],
  D: ["%-j"],
  DDD: ["%j"],
  E: ["%a"],
  EE: ["%a"],
  EEE: ["%a"],
  EEEE: ["%A"],
  a: ["%p", "[AP]M"],
  H: ["%-H", "([01]?\\d|2[0-3])"],
  HH: ["%H", "([01]\\d|2[0-3])"],
  h: ["%-I", "(0?[1-9]|1[0-2])"],
  hh: ["%I", "(0[1-9]|1[0-2])"],
  m: ["%-M", "[0-5]?\\d"],
  mm: ["%M", "[0-5]\\d"],
  s: ["%-S", "[0-5]?\\d"],
  ss: ["%S", "[0-5]\\d"],
  SSS: ["%g", "\\d{3}"],
  SSSSSS: ["%f", "\\d{6}"],
};
const USUAL_YEARS = `make_timestamptz(${Date.UTC(1600, 0)}000) AND make_timestamptz(${Date.UTC(9999, 11, 30)}000)`;

const spelled = ({ letter, count }: Letters): string => letter.repeat(count);

function codeFor(part: string | Letters, zone: string, policy: Policy): string | undefined {
  if (typeof part === "string") return part.replaceAll("%", "%%");
  const offset = fixedOffset(zone);
  if (policy === "LEGACY" && /^(S{6}|[XZ]+)$/.test(spelled(part))) return undefined;
  return offset !== undefined && "XxZO".includes(part.letter) ? offsetText(offset, part) : CODES[spelled(part)]?.[0];
}

/** A timestamp as text, by a Java pattern, as clocks in the session's zone show it. It repeats `instant`. */
export function formatTime(instant: Sql, pattern: Expr, settings: SqlSettings): Expr {
  const [zone, policy] = [settings.timeZone, policyOf(settings)];
  const exact = `firn_format_time(${instant}, ${pattern}, ${quoteText(zone)}, '${policy}')`;
  if (typeof pattern.value !== "string") return expr(exact, STRING);
  const codes = flatParts(readPattern(pattern.value, policy, false)).map((part) => codeFor(part, zone, policy));
  if (codes.length === 0 || codes.includes(undefined)) return expr(exact, STRING);
  const native = `strftime(${wallClock(instant, zone)}, ${quoteText(codes.join(""))})`;
  return expr(`CASE WHEN ${instant} NOT BETWEEN ${USUAL_YEARS} THEN ${exact} ELSE ${native} END`, STRING);
}

/** A regular expression for texts that strptime reads as Java does. */
function nativeTexts(parts: readonly Part[]): string | undefined {
  const letters = parts.filter(isLetters).map(({ letter }) => letter);
  const twelveHours = letters.includes("h");
  const isWhole =
    letters.includes("y") && twelveHours === letters.includes("a") && !(twelveHours && letters.includes("H"));
  if (!isWhole || new Set(letters).size < letters.length) return undefined;
  const pieces = parts.map((part, index) => {
    if (typeof part === "string") return /^[ -/:-@A-Z_]+$/.test(part) ? `\\Q${part}\\E` : undefined;
    if (!isLetters(part)) return undefined;
    // Where numbers abut, only those of one width are certain, and a fraction has none.
    const abuts = isNumber(part) && (isNumber(parts[index - 1]) || isNumber(parts[index + 1]));
    return abuts && (part.count === 1 || part.letter === "S") ? undefined : CODES[spelled(part)]?.[1];
  });
  return pieces.includes(undefined) ? undefined : pieces.join("");
}

function nativeParse(text: Sql, given: readonly Part[], zone: string, policy: Policy): string | undefined {
  const last = given.at(-1);
  const hasOffset = isLetters(last) && spelled(last) === "XXX";
  const parts = hasOffset ? given.slice(0, -1) : given;
  const texts = nativeTexts(parts);
  if (!texts || (policy === "LEGACY" && (fixedOffset(zone) === undefined || hasOffset || hasLetter(parts, "S"))))
    return undefined;
  const codes = quoteText(
    flatParts(parts)
      .map((part) => codeFor(part, zone, policy))
      .join(""),
  );
  const fits = `regexp_full_match(${text}, ${quoteText(hasOffset ? `${texts}(Z|[+-](0\\d|1[0-7]):[0-5]\\d)` : texts)})`;
  if (!hasOffset) return `CASE WHEN ${fits} THEN ${fromWallClock(`try_strptime(${text}, ${codes})`, zone)} END`;
  const wall = `try_strptime(left(${text}, CASE WHEN ends_with(${text}, 'Z') THEN -1 ELSE -6 END), ${codes})`;
  return `CASE WHEN ${fits} THEN make_timestamptz(epoch_us(${wall}) - firn_final_offset(${text})) END`;
}

/** The timestamp or timestamp_ntz that a text spells by a Java pattern, or null. It repeats `text`. */
export function parseTime(text: Sql, pattern: Expr, type: DataType, settings: SqlSettings): Expr {
  const isLocal = type.kind === "timestamp_ntz";
  const policy = isLocal ? "CORRECTED" : policyOf(settings);
  const exact = `firn_parse_time(${text}, ${pattern}, ${quoteText(isLocal ? "" : settings.timeZone)}, '${policy}', ${settings.now})`;
  const parts = typeof pattern.value === "string" ? readPattern(pattern.value, policy, true) : [];
  const native =
    isLocal && hasLetter(parts, "X")
      ? undefined
      : nativeParse(text, parts, isLocal ? "UTC" : settings.timeZone, policy);
  const instant = native ? `coalesce(${native}, ${exact})` : exact;
  return isLocal ? expr(wallClock(instant, "UTC").sql, TIMESTAMP_NTZ) : expr(instant, TIMESTAMP);
}
