import { STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import {
  type AggregateCall,
  aggregate,
  checkComparable,
  constantOf,
  duckdbType,
  type Expr,
  expr,
  groupingKey,
  mismatch,
  sortSql,
  topic,
} from "./kit.js";

function orderOf({ within }: AggregateCall): string {
  return within
    .filter(({ value }) => !value.foldable)
    .map(({ value, descending, nullsFirst }) => sortSql(value, descending, nullsFirst))
    .join(", ");
}

function collected(x: Expr, call: AggregateCall, distinct: boolean): Expr {
  call.unrepeatable();
  const type = { kind: "array", element: x.type } as const;
  const order = orderOf(call);
  // Trino keeps nulls, and gives null for no rows.
  if (call.flavour === "trino" && call.name === "array_agg") return expr(call.aggregate("list", [x], { order }), type);
  if (order) throw mismatch(`${call.name} does not take WITHIN GROUP`, "sort its result with array_sort");
  return expr(
    `coalesce(${call.aggregate("list", [x], { where: `${x} IS NOT NULL`, distinct })}, CAST([] AS ${duckdbType(type)}))`,
    type,
  );
}

function withinLabel({ within }: AggregateCall): string {
  const keys = within.map(
    ({ value, descending, nullsFirst }) =>
      `${value.label} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`,
  );
  return keys.length > 0 ? ` WITHIN GROUP (ORDER BY ${keys.join(", ")})` : "";
}

export const collectors = topic("aggregate", [
  aggregate({
    name: "collect_list",
    aliases: ["array_agg"],
    signature: "collect_list(x)",
    args: ["any"],
    takesWithinGroup: true,
    label: ([x], { distinct }) => `collect_list(${distinct ? "DISTINCT " : ""}${x})`,
    emit: ([x], call) => collected(x, call, call.distinct),
  }),
  aggregate({
    name: "collect_set",
    signature: "collect_set(x)",
    args: ["any"],
    emit: ([x], call) => {
      checkComparable(x.type);
      return collected(x, call, true);
    },
  }),
  aggregate({
    name: "listagg",
    aliases: ["string_agg"],
    signature: "listagg(text[, separator]) [WITHIN GROUP (ORDER BY …)]",
    args: ["string|binary", "string|binary?"],
    takesWithinGroup: true,
    label: ([x, separator = "NULL"], call) =>
      `${call.within.length > 0 ? "listagg" : call.name}(${call.distinct ? "DISTINCT " : ""}${x}, ${separator})${withinLabel(call)}`,
    emit: ([x, separator], call) => {
      call.unrepeatable();
      if (separator && !separator.foldable) throw mismatch("the separator must be a constant");
      if (separator && separator.value !== null && separator.type.kind !== x.type.kind)
        throw mismatch("the separator must have the values' type");
      const text = (value: Expr): string => (value.type.kind === "binary" ? `hex(${value})` : value.sql);
      const between = separator ? `coalesce(${text(separator)}, '')` : "''";
      if (x.type.kind === "string")
        return expr(call.aggregate("string_agg", [x, between], { order: orderOf(call) }), STRING);
      const parts = call.aggregate("list", [x], { order: orderOf(call), where: `${x} IS NOT NULL` });
      return expr(`unhex(array_to_string(list_transform(${parts}, lambda part: hex(part)), ${between}))`, x.type);
    },
  }),
  aggregate({
    name: "mode",
    signature: "mode(x[, deterministic]), mode() WITHIN GROUP (ORDER BY x)",
    args: ["any?", "boolean?"],
    takesWithinGroup: true,
    label: ([x, flag], { within: [key] }) =>
      key || flag === "true"
        ? `mode() WITHIN GROUP (ORDER BY ${key?.value.label ?? x}${key?.descending ? "" : " DESC"})`
        : `mode(${x})`,
    emit: ([given, flag], call) => {
      const [key, more] = call.within;
      const x = given ?? key?.value;
      if (!x || more || (given && key)) throw mismatch("mode takes one value, or WITHIN GROUP with one key");
      if (call.distinct) throw unsupported("DISTINCT in mode");
      if (flag && !constantOf(flag, "a flag")) {
        throw unsupported("mode(x, false), whose ties follow Spark's hash table,", {
          hint: "pass true to get the lowest of equally frequent values",
        });
      }
      // Of values that are equally frequent, DuckDB takes the one it saw first.
      return expr(
        call.aggregate("mode", [groupingKey(x)], { order: x.foldable ? undefined : sortSql(x, key?.descending) }),
        x.type,
      );
    },
  }),
]);
