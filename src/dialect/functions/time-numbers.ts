import { BIGINT, DATE, type DataType, decimalType, INT, TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import {
  CALENDAR_INTERVAL,
  cast,
  coerce,
  DAY_TIME,
  type Expr,
  expr,
  failSql,
  intervalFrom,
  mismatch,
  orFail,
  type SqlFunction,
  scalar,
  textLiteral,
  topic,
  typeList,
  unscaled,
  YEAR_MONTH,
} from "./kit.js";
import { instantIn } from "./time-zones.js";

/** For the functions whose argument Spark does not cast. */
function exactly(value: Expr, type: DataType, name: string, settings: SqlSettings): Expr {
  if (value.type.kind === type.kind || value.type.kind === "void" || settings.ansi)
    return coerce(value, type.kind, settings);
  throw mismatch(`${name} takes a ${type.kind}, not ${typeList([value])}`, `cast it to ${type.kind}`);
}

function sinceEpoch(name: string, micros: number): SqlFunction {
  return scalar({
    name,
    signature: `${name}(timestamp)`,
    args: ["any"],
    returns: BIGINT,
    emit: ([instant], { settings }) => {
      const amount = `epoch_us(${exactly(instant, TIMESTAMP, name, settings)})`;
      return micros === 1 ? amount : `firn_floor_divide(${amount}, ${micros})`;
    },
  });
}

function afterEpoch(name: string, micros: number): SqlFunction {
  return scalar({
    name,
    signature: `${name}(count)`,
    args: ["integral"],
    returns: TIMESTAMP,
    emit: ([count]) => `make_timestamptz(CAST(${count} AS BIGINT) * ${micros})`,
  });
}

function microsOf(seconds: Expr | undefined, precision: number, settings: SqlSettings): string {
  if (!seconds) return "0";
  return unscaled(cast(coerce(seconds, "numeric", settings), decimalType(precision, 6), settings));
}

function checked(result: Expr, inputs: readonly Expr[], name: string, settings: SqlSettings): Expr {
  if (!settings.ansi || name.startsWith("try_")) return result;
  return orFail(
    result,
    inputs,
    "bad-argument",
    `'${name} got a field that is out of range: ' || concat_ws(', ', ${inputs.join(", ")})`,
  );
}

function wallFrom(args: readonly Expr[], settings: SqlSettings): Expr {
  if (args.length === 1) return expr(`CAST(${coerce(args[0] as Expr, "date", settings)} AS TIMESTAMP)`, TIMESTAMP_NTZ);
  const [year, month, day, hour, minute] = args.slice(0, 5).map((field) => coerce(field, "int", settings));
  const clock = `firn_clock_micros(${hour}, ${minute}, ${microsOf(args[5], 16, settings)})`;
  return expr(`make_timestamp(epoch_us(firn_make_date(${year}, ${month}, ${day})) + ${clock})`, TIMESTAMP_NTZ);
}

function timestampMaker(name: string): SqlFunction {
  const isLocal = name.endsWith("_ntz");
  const signature = `${name}(year, month, day, hour, minute, seconds${isLocal ? "" : "[, zone]"})`;
  return scalar({
    name,
    signature,
    args: ["any"],
    rest: "any",
    emit: (args, { settings }) => {
      if (!(isLocal ? [6] : name.endsWith("_ltz") ? [6, 7] : [1, 6, 7]).includes(args.length))
        throw mismatch(`${name} does not take ${args.length} arguments`, `write ${signature}`);
      const wall = wallFrom(args.slice(0, 6), settings);
      const zone = coerce(args[6] ?? textLiteral(settings.timeZone), "string", settings);
      return checked(isLocal ? wall : instantIn(wall, zone), args, name, settings);
    },
  });
}

/** The sum of the counts, each times its size. */
function total(...terms: readonly (readonly [count: Expr | undefined, size: number])[]): string {
  return terms.map(([count, size]) => `CAST(${count ?? 0} AS HUGEINT) * ${size}`).join(" + ");
}

function intervalMaker(name: string): SqlFunction {
  return scalar({
    name,
    signature: `${name}([years[, months[, weeks[, days[, hours[, minutes[, seconds]]]]]]])`,
    args: ["int?", "int?", "int?", "int?", "int?", "int?", "numeric?"],
    defaults: ["0", "0", "0", "0", "0", "0", "0.000000"],
    emit: (args, { settings }) => {
      const [years, months, weeks, days, hours, minutes, seconds] = args;
      const parts = [
        `to_months(TRY_CAST(${total([years, 12], [months, 1])} AS INTEGER))`,
        `to_days(TRY_CAST(${total([weeks, 7], [days, 1])} AS INTEGER))`,
        `to_microseconds(TRY_CAST(${total([hours, 3600e6], [minutes, 60e6])} + ${microsOf(seconds, 18, settings)} AS BIGINT))`,
      ];
      const result = expr(`(${parts.join(" + ")})`, CALENDAR_INTERVAL);
      return years ? checked(result, args as Expr[], name, settings) : result;
    },
  });
}

export const timeNumbers = topic("datetime", [
  sinceEpoch("unix_seconds", 1e6),
  sinceEpoch("unix_millis", 1000),
  sinceEpoch("unix_micros", 1),
  afterEpoch("timestamp_millis", 1000),
  afterEpoch("timestamp_micros", 1),
  scalar({
    name: "timestamp_seconds",
    signature: "timestamp_seconds(seconds)",
    args: ["numeric"],
    emit: ([seconds], { settings }) => {
      const instant = cast(seconds, TIMESTAMP, { ...settings, ansi: false });
      if (seconds.type.kind !== "decimal" || seconds.type.scale <= 6) return instant;
      const tooFine = failSql("bad-argument", `${seconds} || ' seconds is finer than a microsecond'`);
      return expr(`CASE WHEN ${seconds} <> round(${seconds}, 6) THEN ${tooFine} ELSE ${instant} END`, TIMESTAMP);
    },
  }),
  scalar({
    name: "unix_date",
    signature: "unix_date(date)",
    args: ["any"],
    returns: INT,
    emit: ([date], { settings }) => `${exactly(date, DATE, "unix_date", settings)} - DATE '1970-01-01'`,
  }),
  scalar({
    name: "date_from_unix_date",
    signature: "date_from_unix_date(days)",
    args: ["int"],
    returns: DATE,
    emit: ([days]) => `DATE '1970-01-01' + ${days}`,
  }),
  scalar({
    name: "make_date",
    signature: "make_date(year, month, day)",
    args: ["int", "int", "int"],
    emit: (args, { settings, name }) => checked(expr(`firn_make_date(${args.join(", ")})`, DATE), args, name, settings),
  }),
  ...["", "try_"].flatMap((prefix) =>
    ["", "_ltz", "_ntz"].map((suffix) => timestampMaker(`${prefix}make_timestamp${suffix}`)),
  ),
  intervalMaker("make_interval"),
  intervalMaker("try_make_interval"),
  scalar({
    name: "make_ym_interval",
    signature: "make_ym_interval([years[, months]])",
    args: ["int?", "int?"],
    defaults: ["0", "0"],
    emit: ([years, months]) => intervalFrom(total([years, 12], [months, 1]), YEAR_MONTH),
  }),
  scalar({
    name: "make_dt_interval",
    signature: "make_dt_interval([days[, hours[, minutes[, seconds]]]])",
    args: ["int?", "int?", "int?", "numeric?"],
    defaults: ["0", "0", "0", "0.000000"],
    emit: ([days, hours, minutes, seconds], { settings }) =>
      intervalFrom(
        `${total([days, 86_400e6], [hours, 3600e6], [minutes, 60e6])} + ${microsOf(seconds, 18, settings)}`,
        DAY_TIME,
      ),
  }),
]);
