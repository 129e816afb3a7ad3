import { BIGINT, INT, isIntegral, sameName, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Flavour, SqlSettings } from "../contract.js";
import { mapElements } from "./binding.js";
import { cast } from "./casts.js";
import { castsImplicitly } from "./coercion.js";
import { constantText, textLiteral } from "./constants.js";
import { type Expr, expr, failSql, memberAt, mismatch } from "./expr.js";

/** `value.name`: a struct's member, that member of each struct in an array, or a map's value. */
export function member(value: Expr, name: string, settings: SqlSettings): Expr {
  const { type } = value;
  if (type.kind === "map") return subscript(value, textLiteral(name), settings, "spark");
  if (type.kind === "array" && type.element.kind === "struct")
    return mapElements(value, (item) => member(item, name, settings));
  if (type.kind !== "struct") throw mismatch(`${typeName(type)} has no members, so none called "${name}"`);
  const index = type.fields.findIndex((field) => sameName(field.name, name));
  if (index >= 0) return memberAt(value, index);
  throw invalid("unknown-column", `the struct has no member "${name}"`, {
    hint: didYouMean(
      name,
      type.fields.map((field) => field.name),
    ),
  });
}

/** `value[key]`. It may repeat its operands. */
export function subscript(value: Expr, key: Expr, settings: SqlSettings, flavour: Flavour): Expr {
  const { type } = value;
  if (type.kind === "map") {
    if (!castsImplicitly(key.type, type.key))
      throw mismatch(`the map's keys are ${typeName(type.key)}, not ${typeName(key.type)}`);
    return expr(`map_extract_value(${value}, ${cast(key, type.key, settings)})`, type.value);
  }
  if (key.type.kind === "string") return member(value, constantText(key, "a member's name") ?? "", settings);
  if (type.kind !== "array" || !(isIntegral(key.type) || key.type.kind === "void")) {
    throw mismatch(`${typeName(type)} takes no subscript of type ${typeName(key.type)}`);
  }
  const index = cast(cast(key, INT, settings), BIGINT, settings);
  const place = flavour === "spark" ? `(${index} + 1)` : index.sql;
  if (!settings.ansi && flavour === "spark") return expr(`list_extract(${value}, greatest(${place}, 0))`, type.element);
  const outside = failSql("bad-index", `'the index ' || ${index} || ' is outside an array of ' || len(${value})`);
  const inside = `${place} BETWEEN 1 AND len(${value})`;
  return expr(
    `CASE WHEN ${value} IS NOT NULL AND NOT (${inside}) THEN ${outside} ELSE list_extract(${value}, ${place}) END`,
    type.element,
  );
}
