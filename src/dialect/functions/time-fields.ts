import {
  DATE,
  type DataType,
  decimalType,
  INT,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  typeName,
} from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { unitSize } from "../expressions/interval-text.js";
import {
  asDecimal,
  cast,
  constantText,
  type Expr,
  fromUnscaled,
  intervalAmount,
  isYearMonth,
  literal,
  mismatch,
  type Sql,
  type SqlFunction,
  scalar,
  topic,
  typed,
} from "./kit.js";

export const MOMENT = "timestamp|timestamp_ntz";
const SECONDS = asDecimal(decimalType(8, 6));
const UNITS = ["year", "month", "day", "hour", "minute", "second"];

/** What clocks in the session's zone show. A date or a text stands for a timestamp. */
export function wallOf(value: Expr, settings: SqlSettings): Expr {
  return value.type.kind === "timestamp_ntz" ? value : cast(cast(value, TIMESTAMP, settings), TIMESTAMP_NTZ, settings);
}

/** The first word of each is the unit's own name. */
export function unitCalled(word: string, spellings: readonly string[]): string | undefined {
  return spellings.map((words) => words.split(" ")).find((words) => words.includes(word.toLowerCase()))?.[0];
}

const FIELDS = [
  "year y years yr yrs",
  "yearofweek",
  "quarter qtr",
  "month mon mons months",
  "week w weeks",
  "day d days",
  "dayofweek dow",
  "dayofweek_iso dow_iso",
  "doy",
  "hour h hours hr hrs",
  "minute m min mins minutes",
  "second s sec seconds secs",
];

const DUCKDB_FIELDS: Record<string, string> = { yearofweek: "isoyear", dayofweek_iso: "isodow", doy: "dayofyear" };

function dateField(field: string, date: Sql): string {
  return field === "dayofweek" ? `dayofweek(${date}) + 1` : `${DUCKDB_FIELDS[field] ?? field}(${date})`;
}

function intervalField(field: string, interval: Expr): Expr | undefined {
  const range = interval.type.kind === "interval" ? interval.type.range : undefined;
  const place = UNITS.indexOf(field);
  if (place < 0 || (range && (place < UNITS.indexOf(range.from) || place > UNITS.indexOf(range.to)))) return undefined;
  const months = `firn_interval_months(${interval})`;
  const micros = range && !isYearMonth(interval.type) ? intervalAmount(interval) : `firn_interval_micros(${interval})`;
  if (field === "second") return fromUnscaled(`${micros} % 60000000`, SECONDS);
  if (field === "year") return typed(`${months} // 12`, INT);
  if (field === "month") return typed(`${months} % 12`, TINYINT);
  if (field === "day") return typed(`day(${interval}) + ${micros} // ${unitSize(field)}`, INT);
  return typed(`${micros} // ${unitSize(field)} % ${field === "hour" ? 24 : 60}`, TINYINT);
}

function momentField(field: string, source: Expr, settings: SqlSettings): Expr {
  if (!["hour", "minute", "second"].includes(field)) return typed(dateField(field, cast(source, DATE, settings)), INT);
  const wall = source.type.kind === "time" ? source : wallOf(source, settings);
  return field === "second" ? fromUnscaled(`microsecond(${wall})`, SECONDS) : typed(`${field}(${wall})`, INT);
}

export function extracted(name: Expr, source: Expr, settings: SqlSettings): Expr {
  const word = constantText(name, "a field's name");
  if (word === null) return literal(null, { kind: "double" });
  const field = unitCalled(word, FIELDS);
  const result =
    field && (source.type.kind === "interval" ? intervalField(field, source) : momentField(field, source, settings));
  if (!result) throw mismatch(`${typeName(source.type)} has no field "${word}"`);
  return result;
}

function ofDate(name: string, sql: (date: Expr) => string, returns: DataType = INT): SqlFunction {
  return scalar({ name, signature: `${name}(date)`, args: ["date"], returns, emit: ([date]) => sql(date) });
}

const PLAIN = {
  year: "year",
  quarter: "quarter",
  month: "month",
  day: "day",
  dayofmonth: "day",
  dayofweek: "dayofweek",
  dayofyear: "doy",
  weekofyear: "week",
};

export const timeFields = topic("datetime", [
  ...Object.entries(PLAIN).map(([name, field]) => ofDate(name, (date) => dateField(field, date))),
  ofDate("weekday", (date) => `isodow(${date}) - 1`),
  ofDate("dayname", (date) => `left(dayname(${date}), 3)`, STRING),
  ofDate("monthname", (date) => `left(monthname(${date}), 3)`, STRING),
  ...["hour", "minute", "second"].map((name) =>
    scalar({
      name,
      signature: `${name}(timestamp)`,
      args: [`${MOMENT}|time`],
      returns: INT,
      emit: ([value], { settings }) => `${name}(${value.type.kind === "time" ? value : wallOf(value, settings)})`,
    }),
  ),
  scalar({
    name: "extract",
    aliases: ["date_part", "datepart"],
    signature: "extract(field FROM source), date_part(field, source)",
    args: ["string", `date|${MOMENT}|time|interval|string`],
    label: (labels, { name }) => `${name}(${labels.join(name === "date_part" ? ", " : " FROM ")})`,
    emit: ([field, source], { settings }) => extracted(field, source, settings),
  }),
]);
