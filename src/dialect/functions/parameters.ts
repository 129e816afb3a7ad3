import {
  type DataType,
  DOUBLE,
  decimalType,
  INT,
  isIntegral,
  isNumeric,
  type SimpleKind,
  sameType,
  typeName,
  VOID,
} from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { cast } from "../expressions/casts.js";
import { castsImplicitly } from "../expressions/coercion.js";
import { asDecimal } from "../expressions/decimals.js";
import { type Expr, mismatch } from "../expressions/expr.js";
import { CALENDAR_INTERVAL } from "../expressions/intervals.js";
import type { Parameter, SqlFunction } from "./definition.js";

interface Family {
  has(type: DataType): boolean;
  /** What a value of another type becomes. */
  target(from: DataType): DataType | undefined;
}

const DECIMAL_FOR: Record<string, DataType> = { float: decimalType(14, 7), double: decimalType(30, 15) };

function ofKind(kind: DataType["kind"], forNull: DataType | undefined): Family {
  return { has: (type) => type.kind === kind, target: (from) => (from.kind === "void" ? forNull : undefined) };
}

const FAMILIES: Record<string, Family> = {
  any: { has: () => true, target: () => undefined },
  numeric: { has: isNumeric, target: () => DOUBLE },
  integral: { has: isIntegral, target: (from) => (from.kind === "void" ? INT : undefined) },
  decimal: {
    has: (type) => type.kind === "decimal",
    target: (from) => (isIntegral(from) ? asDecimal(from) : (DECIMAL_FOR[from.kind] ?? decimalType(38, 18))),
  },
  array: ofKind("array", { kind: "array", element: VOID }),
  map: ofKind("map", { kind: "map", key: VOID, value: VOID }),
  struct: ofKind("struct", undefined),
  interval: ofKind("interval", CALENDAR_INTERVAL),
};

function typeNamed(name: string): DataType {
  return name.startsWith("array<")
    ? { kind: "array", element: typeNamed(name.slice(6, -1)) }
    : { kind: name as SimpleKind };
}

function familyNamed(name: string): Family {
  return FAMILIES[name] ?? { has: (type) => sameType(type, typeNamed(name)), target: () => typeNamed(name) };
}

/** Casts an argument as Spark would for this parameter. `what` names it if that cannot be done. */
export function coerce(value: Expr, parameter: Parameter, settings: SqlSettings, what = "the argument"): Expr {
  const names = parameter.replace("?", "").split("|");
  const families = names.map(familyNamed);
  if (families.some((family) => family.has(value.type))) return value;
  const targets = families.flatMap((family) => family.target(value.type) ?? []);
  const target = targets.find((type) => castsImplicitly(value.type, type));
  if (!target) throw mismatch(`${what} must be ${names.join(" or ")}, not ${typeName(value.type)}`);
  return cast(value, target, settings);
}

export function checkArity({ args, rest, signature }: SqlFunction, name: string, count: number): void {
  const least = args.filter((parameter) => !parameter.endsWith("?")).length;
  if (count >= least && (rest || count <= args.length)) return;
  const wanted = rest ? `at least ${least}` : least === args.length ? `${least}` : `${least} to ${args.length}`;
  const message = `${name} takes ${wanted} argument${/\b1$/.test(wanted) ? "" : "s"}, not ${count}`;
  throw invalid("bad-arguments", message, { hint: `write ${signature}` });
}
