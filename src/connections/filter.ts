import type { ColumnTest, Literal, Predicate } from "../data/predicate.js";
import { isFloating, TIMESTAMP_NTZ } from "../data/types.js";
import { valueText } from "../data/value-text.js";
import type { ServerColumn, Vendor } from "./vendor.js";

/** A condition in the server's SQL. With no operands, AND is true and OR is false. */
export type Condition = string | { readonly kind: "AND" | "OR"; readonly operands: readonly Condition[] };

export const ALWAYS: Condition = { kind: "AND", operands: [] };
/** No clock is further than this from UTC. */
const DAY_MICROS = 86_400_000_000n;

function constantOf({ type, value }: Literal): string | undefined {
  if (type.kind === "binary") return undefined;
  const text = isFloating(type) ? String(value) : (valueText(value, type, "UTC") ?? "");
  // Servers spell other years in their own ways, or have none.
  return /^(date|timestamp)/.test(type.kind) && !/^[1-9]\d{3}-/.test(text) ? undefined : text;
}

function testOf(test: ColumnTest, column: ServerColumn, vendor: Vendor, timeZone: string): Condition {
  const compare = (operator: string, literals: readonly Literal[]): Condition => {
    const constants = literals.flatMap((literal) => constantOf(literal) ?? []);
    return (constants.length === literals.length && vendor.comparison(column, operator, constants)) || ALWAYS;
  };
  if (!("value" in test || "values" in test)) {
    return `${vendor.quoteName(column.name)} IS ${test.kind === "is-null" ? "" : "NOT "}NULL`;
  }
  const literals = "values" in test ? test.values : [test.value];
  const operator = test.kind === "compare" && test.operator !== "=" ? test.operator : "IN";
  if (test.kind === "starts-with") {
    return compare("LIKE", [{ ...test.value, value: `${String(test.value.value).replace(/[\\%_]/g, "\\$&")}%` }]);
  }
  if (!column.wallClock || timeZone === "UTC") return compare(operator, literals);
  // The server has only the clock's reading, so it is asked for a day more on each side.
  const instants = literals.map(({ value }) => value as bigint).sort((a, b) => Number(a - b));
  const bound = (sign: string, value: bigint): Condition =>
    operator === "IN" || operator.startsWith(sign) ? compare(sign, [{ type: TIMESTAMP_NTZ, value }]) : ALWAYS;
  const [least = 0n, greatest = 0n] = [instants[0], instants.at(-1)];
  return { kind: "AND", operands: [bound(">", least - DAY_MICROS), bound("<", greatest + DAY_MICROS)] };
}

/** A condition that holds on the server for at least the rows that meet `filter`. */
export function conditionFor(
  filter: Predicate,
  columns: readonly ServerColumn[],
  vendor: Vendor,
  zone: string,
): Condition {
  if ("column" in filter) {
    const column = columns.find(({ name }) => name === filter.column[0]);
    return column?.comparable && filter.column.length === 1 ? testOf(filter, column, vendor, zone) : ALWAYS;
  }
  const operands = "operands" in filter ? filter.operands.map((one) => conditionFor(one, columns, vendor, zone)) : [];
  return { kind: filter.kind === "and" || filter.kind === "true" ? "AND" : "OR", operands };
}

export function conditionSql(condition: Condition): string {
  if (typeof condition === "string") return condition;
  const { kind, operands } = condition;
  return `(${operands.map(conditionSql).join(` ${kind} `) || (kind === "AND" ? "TRUE" : "FALSE")})`;
}

/** True only if every row that meets `a` meets `b`, judged by their form alone. */
export function implies(a: Condition, b: Condition): boolean {
  if (typeof a !== "string" && a.kind === "OR") return a.operands.every((one) => implies(one, b));
  if (typeof b !== "string" && b.kind === "AND") return b.operands.every((one) => implies(a, one));
  if (typeof b !== "string" && b.operands.some((one) => implies(a, one))) return true;
  return typeof a === "string" ? a === b : a.operands.some((one) => implies(one, b));
}
