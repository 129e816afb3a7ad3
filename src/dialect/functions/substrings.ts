import { BINARY, BOOLEAN, INT, STRING } from "../../data/types.js";
import {
  type Expr,
  expr,
  failSql,
  intLiteral,
  literal,
  type Sql,
  type SqlFunction,
  scalar,
  topic,
  typed,
} from "./kit.js";
import { sizeOf, textOrBytes } from "./strings.js";

const WHOLE = intLiteral(2 ** 31 - 1);

/** Unlike DuckDB's `greatest`, it keeps a null. */
function atLeast(value: Sql, least: number): string {
  if (typeof value === "object" && typeof value.value === "number") return String(Math.max(value.value, least));
  return `CASE WHEN ${value} < ${least} THEN ${least} ELSE ${value} END`;
}

function head(value: Expr, count: Sql): string {
  return `array_slice(${value}, 1, ${atLeast(count, 0)})`;
}

/** A negative position counts from the end, and what lies before the start still counts towards `count`. */
function substring(value: Expr, position: Expr, count: Expr): Expr {
  if (value.type.kind === "string" && typeof position.value === "number" && position.value >= 0) {
    return expr(`substring(${value}, ${atLeast(position, 1)}, ${atLeast(count, 0)})`, STRING);
  }
  const start = `CASE WHEN ${position} < 0 THEN ${sizeOf(value)} + ${position} + 1 ELSE ${atLeast(position, 1)} END`;
  return expr(`array_slice(${value}, ${atLeast(start, 1)}, ${atLeast(`${start} + ${count} - 1`, 0)})`, value.type);
}

function padding(name: "lpad" | "rpad"): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text, length[, padding])`,
    args: ["string|binary", "int", "string|binary?"],
    label: ([text, length, pad], { argumentTypes }) =>
      `${name}(${text}, ${length}, ${pad ?? (argumentTypes[0]?.kind === "binary" ? "X'00'" : " ")})`,
    emit: ([given, length, filler], { settings }) => {
      const usual = given.type.kind === "binary" ? literal(new Uint8Array(1), BINARY) : literal(" ", STRING);
      const [value, pad] = textOrBytes([given, filler ?? usual], settings);
      if (value.type.kind === "binary") {
        const fill = head(expr(`repeat(${pad}, ${length})`, BINARY), `${length} - ${sizeOf(value)}`);
        return typed(
          name === "lpad" ? `${fill} || ${head(value, length)}` : `${head(value, length)} || ${fill}`,
          BINARY,
        );
      }
      const padded = `${name}(${value}, ${length}, ${pad})`;
      return expr(pad.value ? padded : `CASE WHEN ${pad} = '' THEN ${head(value, length)} ELSE ${padded} END`, STRING);
    },
  });
}

function containment(name: string, duckdbName: string): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text, part)`,
    args: ["string|binary", "string|binary"],
    returns: BOOLEAN,
    emit: (args, { settings }) => {
      // A space after each byte keeps a match from starting in the middle of one.
      const searchable = (value: Expr): Sql =>
        value.type.kind === "binary" ? `regexp_replace(hex(${value}), '..', '\\0 ', 'g')` : value;
      return `${duckdbName}(${textOrBytes(args, settings).map(searchable).join(", ")})`;
    },
  });
}

function locate(part: Expr, text: Expr, start: Expr | undefined): string {
  if (!start) return `instr(${text}, ${part})`;
  const found = `instr(substring(${text}, ${start}), ${part})`;
  return `CASE WHEN ${start} IS NULL THEN 0 WHEN ${text} IS NULL OR ${part} IS NULL THEN NULL WHEN ${start} < 1 THEN 0 WHEN ${part} = '' THEN 1 ELSE coalesce(nullif(${found}, 0) - 1 + ${start}, 0) END`;
}

export const substrings = topic("string", [
  scalar({
    name: "substring",
    aliases: ["substr"],
    signature: "substring(text, position[, length])",
    args: ["string|binary", "int", "int?"],
    defaults: [WHOLE.sql],
    emit: ([value, position, count]) => substring(value, position, count ?? WHOLE),
  }),
  scalar({
    name: "left",
    signature: "left(text, length)",
    args: ["string|binary", "int"],
    emit: ([value, count]) => substring(value, intLiteral(1), count),
  }),
  scalar({
    name: "right",
    signature: "right(text, length)",
    args: ["string", "int"],
    returns: STRING,
    emit: ([text, count]) => `right(${text}, ${atLeast(count, 0)})`,
  }),
  scalar({
    name: "overlay",
    signature: "overlay(text PLACING replacement FROM position[ FOR length])",
    args: ["string|binary", "string|binary", "int", "int?"],
    defaults: ["-1"],
    emit: ([given, placed, position, length], { settings }) => {
      const [value, replacement] = textOrBytes([given, placed], settings);
      const replaced = length
        ? `CASE WHEN ${length} < 0 THEN ${sizeOf(replacement)} ELSE ${length} END`
        : sizeOf(replacement);
      const rest = substring(value, expr(`(${position} + ${replaced})`, INT), WHOLE);
      return typed(`${head(value, `${position} - 1`)} || ${replacement} || ${rest}`, value.type);
    },
  }),
  padding("lpad"),
  padding("rpad"),
  containment("contains", "contains"),
  containment("startswith", "starts_with"),
  containment("endswith", "ends_with"),
  scalar({
    name: "instr",
    signature: "instr(text, part)",
    args: ["string", "string"],
    returns: INT,
    emit: ([text, part]) => locate(part, text, undefined),
  }),
  scalar({
    name: "locate",
    aliases: ["position"],
    signature: "locate(part, text[, start]), position(part IN text)",
    args: ["string", "string", "int?"],
    defaults: ["1"],
    returns: INT,
    emit: ([part, text, start]) => locate(part, text, start),
  }),
  scalar({
    name: "find_in_set",
    signature: "find_in_set(text, commaSeparated)",
    args: ["string", "string"],
    returns: INT,
    emit: ([text, list]) =>
      `CASE WHEN ${text} IS NOT NULL AND ${list} IS NOT NULL THEN coalesce(list_position(string_split(${list}, ','), ${text}), 0) END`,
  }),
  scalar({
    name: "split_part",
    signature: "split_part(text, delimiter, n)",
    args: ["string", "string", "int"],
    returns: STRING,
    emit: ([text, delimiter, n]) => {
      const split = `string_split(${text}, ${delimiter})`;
      const parts = delimiter.value ? split : `CASE WHEN ${delimiter} = '' THEN [${text}] ELSE ${split} END`;
      const zero = n.value
        ? ""
        : `WHEN ${n} = 0 THEN ${failSql("bad-index", "'split_part counts from 1, or back from -1'")}`;
      return `CASE WHEN ${text} IS NULL OR ${delimiter} IS NULL OR ${n} IS NULL THEN NULL ${zero} ELSE coalesce(list_extract(${parts}, ${n}), '') END`;
    },
  }),
  scalar({
    name: "substring_index",
    signature: "substring_index(text, delimiter, count)",
    args: ["string", "string", "int"],
    returns: STRING,
    emit: ([text, delimiter, count]) => {
      // Occurrences of a longer delimiter may overlap, and Spark counts those too.
      if (typeof delimiter.value !== "string" || delimiter.value.length !== 1 || !count.value) {
        return `firn_substring_index(${text}, ${delimiter}, ${count})`;
      }
      const kept = Number(count.value) > 0 ? `1, ${count}` : `${count}, -1`;
      return `array_to_string(list_slice(string_split(${text}, ${delimiter}), ${kept}), ${delimiter})`;
    },
  }),
]);
