import { type DataType, isIntegral, STRING, typeName } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { quoteText } from "../duckdb-text.js";
import { bound, mapElements, once } from "./binding.js";
import { textToDecimal, tryCast } from "./cast-numbers.js";
import { type Expr, expr, memberAt, membersOf, typed } from "./expr.js";
import { fromWallClock, wallClock } from "./zones.js";

export function entriesOf(map: Expr): Expr {
  const [key, value] = map.type.kind === "map" ? [map.type.key, map.type.value] : [map.type, map.type];
  const fields = [
    { name: "key", type: key },
    { name: "value", type: value },
  ];
  return expr(`map_entries(${map})`, { kind: "array", element: { kind: "struct", fields } });
}

function textSql(value: Expr, settings: SqlSettings): string {
  const { type } = value;
  const shown = (item: Expr): Expr => expr(`coalesce(${toText(item, settings)}, 'null')`, STRING);
  switch (type.kind) {
    case "float":
    case "double":
      return `firn_floating_text(${value})`;
    case "decimal": {
      const plain = `CAST(${value} AS VARCHAR)`;
      const text = type.precision === type.scale ? `replace(${plain}, '.', '0.')` : plain;
      if (settings.ansi || type.scale <= 6) return text;
      return `CASE WHEN abs(${value}) < 0.000001 THEN firn_tiny_decimal_text(${text}, ${type.scale}) ELSE ${text} END`;
    }
    case "binary":
      return bound([value], (bytes) => expr(`coalesce(try(decode(${bytes})), firn_lossy_text(${bytes}))`, STRING)).sql;
    case "date":
      return `firn_date_text(${value})`;
    case "timestamp":
      return `firn_wall_clock_text(${wallClock(value, settings.timeZone)})`;
    case "timestamp_ntz":
      return `firn_wall_clock_text(${value})`;
    case "interval":
      return `firn_interval_text(${value}, ${quoteText(typeName(type))})`;
    case "array":
      return `('[' || array_to_string(${mapElements(value, shown)}, ', ') || ']')`;
    case "map": {
      const pair = (entry: Expr): Expr =>
        expr(`(${shown(memberAt(entry, 0))} || ' -> ' || ${shown(memberAt(entry, 1))})`, STRING);
      return `('{' || array_to_string(${mapElements(entriesOf(value), pair)}, ', ') || '}')`;
    }
    case "struct":
      return `CASE WHEN ${value} IS NOT NULL THEN '{' || concat_ws(', ', ${membersOf(value).map(shown).join(", ")}) || '}' END`;
    default:
      return `CAST(${value} AS VARCHAR)`;
  }
}

export function toText(value: Expr, settings: SqlSettings): Expr {
  return value.type.kind === "string" ? value : once([value], (held) => expr(textSql(held, settings), STRING));
}

/** Null for text that is no such value. With `strict`, an integer may have no fraction. */
export function fromText(text: Expr, to: DataType, settings: SqlSettings, strict: boolean): Expr | undefined {
  if (isIntegral(to)) return tryCast(`firn_integer_digits(${text}, ${!strict})`, to);
  switch (to.kind) {
    case "boolean":
      return expr(`firn_text_to_boolean(${text})`, to);
    case "float":
    case "double":
      return typed(`firn_floating_digits(${text})`, to);
    case "decimal":
      return textToDecimal(text, to);
    case "binary":
      return expr(`encode(${text})`, to);
    case "date":
      return expr(`firn_text_to_date(${text})`, to);
    case "time":
      return expr(`firn_read_time(${text})`, to);
    case "timestamp_ntz":
      return expr(`coalesce(firn_plain_wall_clock(${text}), firn_read_wall_clock(${text}))`, to);
    case "timestamp": {
      const plain = fromWallClock(`firn_plain_wall_clock(${text})`, settings.timeZone);
      const any = `firn_read_timestamp(${text}, ${quoteText(settings.timeZone)}, ${settings.now})`;
      return expr(`coalesce(${plain}, firn_zoned_timestamp(${text}), ${any})`, to);
    }
    case "interval":
      return expr(`firn_read_interval(${text}, ${quoteText(typeName(to))})`, to);
    default:
      return undefined;
  }
}
