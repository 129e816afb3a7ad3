import { BIGINT, DATE, type DataType, isNumeric, TIMESTAMP, TIMESTAMP_NTZ } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { formatTime, parseTime } from "../time-patterns/index.js";
import {
  cast,
  castOrNull,
  coerce,
  type Expr,
  expr,
  literal,
  once,
  orFail,
  type SqlFunction,
  scalar,
  textLiteral,
  topic,
  typed,
} from "./kit.js";
import { MOMENT } from "./time-fields.js";

const USUAL_PATTERN = "yyyy-MM-dd HH:mm:ss";
const SOURCE = `string|date|${MOMENT}`;

/** A date or timestamp ignores the pattern. It repeats its operands. */
export function readTime(source: Expr, pattern: Expr, type: DataType, settings: SqlSettings): Expr {
  if (source.type.kind !== "string") {
    // Spark hands over a timestamp's microseconds as they are, whichever of the two types is wanted.
    const instant = source.type.kind === "date" ? cast(source, TIMESTAMP, settings) : source;
    return expr(`${type.kind === "timestamp" ? "make_timestamptz" : "make_timestamp"}(epoch_us(${instant}))`, type);
  }
  const parsed = parseTime(source, pattern, type, settings);
  if (!settings.ansi) return parsed;
  return orFail(
    parsed,
    [source, pattern],
    "bad-time",
    `'the text "' || ${source} || '" does not fit the pattern "' || ${pattern} || '"'`,
  );
}

function conversion(name: string, type: DataType): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text[, pattern])`,
    args: ["any", "string?"],
    emit: ([value, pattern], call) => {
      const lenient = name.startsWith("try_");
      const settings = lenient ? { ...call.settings, ansi: false } : call.settings;
      const source = !pattern && type === TIMESTAMP && isNumeric(value.type) ? value : coerce(value, SOURCE, settings);
      if (!pattern) return (lenient ? castOrNull : cast)(source, type, settings);
      return cast(readTime(source, pattern, type === DATE ? TIMESTAMP : type, settings), type, settings);
    },
  });
}

function unixSeconds(source: Expr, pattern: Expr | undefined, settings: SqlSettings): Expr {
  return typed(
    `epoch_us(${readTime(source, pattern ?? textLiteral(USUAL_PATTERN), TIMESTAMP, settings)}) // 1000000`,
    BIGINT,
  );
}

export const timeTexts = topic("datetime", [
  ...["to_date", "try_to_date"].map((name) => conversion(name, DATE)),
  ...["to_timestamp", "to_timestamp_ltz", "try_to_timestamp"].map((name) => conversion(name, TIMESTAMP)),
  conversion("to_timestamp_ntz", TIMESTAMP_NTZ),
  scalar({
    name: "date_format",
    signature: "date_format(timestamp, pattern)",
    args: ["timestamp", "string"],
    emit: ([instant, pattern], { settings }) => formatTime(instant, pattern, settings),
  }),
  scalar({
    name: "from_unixtime",
    signature: "from_unixtime(seconds[, pattern])",
    args: ["bigint", "string?"],
    defaults: [USUAL_PATTERN],
    emit: ([seconds, pattern], { settings }) =>
      once([expr(`make_timestamptz(${seconds} * 1000000)`, TIMESTAMP)], (instant) =>
        formatTime(instant, pattern ?? textLiteral(USUAL_PATTERN), settings),
      ),
  }),
  scalar({
    name: "unix_timestamp",
    signature: "unix_timestamp([time[, pattern]])",
    args: [`${SOURCE}?`, "string?"],
    defaults: ["current_timestamp()", USUAL_PATTERN],
    emit: ([source, pattern], { settings }) =>
      unixSeconds(source ?? literal(settings.now, TIMESTAMP), pattern, settings),
  }),
  scalar({
    name: "to_unix_timestamp",
    signature: "to_unix_timestamp(time[, pattern])",
    args: [SOURCE, "string?"],
    defaults: [USUAL_PATTERN],
    emit: ([source, pattern], { settings }) => unixSeconds(source, pattern, settings),
  }),
]);
