import { BIGINT, type DataType } from "../../data/types.js";
import { parseInterval } from "../expressions/interval-text.js";
import { DAY_MICROS } from "../expressions/time-text.js";
import {
  CALENDAR_INTERVAL,
  cast,
  constantText,
  type Expr,
  expr,
  generator,
  mapElements,
  member,
  mismatch,
  plusInterval,
  scalar,
  structOf,
  topic,
} from "./kit.js";
import { arrayType } from "./lists.js";
import { MOMENT } from "./time-fields.js";

function microsIn(duration: Expr): bigint {
  const text = constantText(duration, "a window's duration") ?? "";
  const interval = parseInterval(text, CALENDAR_INTERVAL);
  if (interval?.months !== 0)
    throw mismatch(`"${text}" is not a duration of weeks or shorter units`, "write it as '10 minutes'");
  return BigInt(interval.days) * DAY_MICROS + interval.micros;
}

function momentAt(micros: string, type: DataType): Expr {
  return expr(`make_timestamp${type.kind === "timestamp" ? "tz" : ""}(${micros})`, type);
}

export const timeWindows = topic("datetime", [
  generator({
    name: "window",
    signature: "window(time, duration[, slide[, offset]])",
    args: [MOMENT, "string", "string?", "string?"],
    emit: ([time, duration, every = duration, shift]) => {
      const [length, slide, offset] = [microsIn(duration), microsIn(every), shift ? microsIn(shift) : 0n];
      if (slide <= 0n || slide > length || offset >= slide || -offset >= slide) {
        throw mismatch("a window's slide must be positive, no longer than its duration, and longer than its offset");
      }
      const latest = `firn_floor_divide(epoch_us(${time}) - (${offset}), ${slide}) * ${slide} + (${offset})`;
      const starts = expr(`range(${latest}, epoch_us(${time}) - ${length}, ${-slide})`, arrayType(BIGINT));
      const span = (start: Expr): Expr =>
        structOf([
          ["start", momentAt(start.sql, time.type)],
          ["end", momentAt(`${start} + ${length}`, time.type)],
        ]);
      return [{ name: "window", type: span(time).type, list: mapElements(starts, span).sql }];
    },
  }),
  // One row's own span. The SELECT that groups by it merges those that touch.
  scalar({
    name: "session_window",
    signature: "session_window(time, gap)",
    args: [MOMENT, "string"],
    emit: ([time, gap], { settings }) => {
      if (typeof gap.value === "string" && !parseInterval(gap.value, CALENDAR_INTERVAL))
        throw mismatch(`"${gap.value}" is not a duration`, "write it as '10 minutes'");
      const length = cast(gap, CALENDAR_INTERVAL, settings);
      return structOf([
        ["start", time],
        ["end", plusInterval(time, length, settings)],
      ]);
    },
  }),
  scalar({
    name: "window_time",
    signature: "window_time(window)",
    args: ["struct"],
    emit: ([window], { settings }) => {
      const end = member(window, "end", settings);
      return momentAt(`epoch_us(${end}) - 1`, end.type);
    },
  }),
]);
