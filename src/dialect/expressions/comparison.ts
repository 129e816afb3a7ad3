import { BOOLEAN, type DataType, isIntegral, isNumeric } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { cast } from "./casts.js";
import { commonType, comparisonType, withNamesOf } from "./coercion.js";
import { fitsIn, literal } from "./constants.js";
import { asDecimal } from "./decimals.js";
import { type Expr, expr, mismatch, typeList } from "./expr.js";
import { rescale } from "./number-text.js";
import { checkComparable, orderKey } from "./ordering.js";

export type Comparator = "=" | "<=>" | "<" | "<=" | ">" | ">=";

export function isExact(type: DataType): boolean {
  return isIntegral(type) || type.kind === "decimal";
}

/** An exact literal in the other operand's type, if that loses nothing. A column left uncast can prune files. */
function retyped(constant: Expr, type: DataType): Expr | undefined {
  if (!isExact(type) || !isExact(constant.type) || constant.value === undefined || constant.value === null)
    return undefined;
  const [digits, from, to] = [BigInt(constant.value as number), asDecimal(constant.type).scale, asDecimal(type).scale];
  const result = rescale(digits, from, to);
  return rescale(result, to, from) === digits && fitsIn(result, type) ? literal(result, type) : undefined;
}

/** The type that Spark compares the operands in. */
export function comparedAs(operator: Comparator, a: Expr, b: Expr, settings: SqlSettings): DataType {
  const [flag, number] = a.type.kind === "boolean" ? [a, b] : [b, a];
  const equatesFlag = (operator === "=" || operator === "<=>") && flag.type.kind === "boolean" && !settings.ansi;
  const type = equatesFlag && isNumeric(number.type) ? number.type : comparisonType(a, b, settings);
  if (!type) throw mismatch(`${typeList([a, b])} cannot be compared`);
  checkComparable(type);
  return type;
}

export function compare(operator: Comparator, a: Expr, b: Expr, settings: SqlSettings): Expr {
  const type = comparedAs(operator, a, b, settings);
  const keeps = (value: Expr): boolean => isExact(type) && asDecimal(value.type).scale <= asDecimal(type).scale;
  const [left, right] = [cast(a, type, settings), cast(b, type, settings)];
  const forA = keeps(a) ? retyped(right, a.type) : undefined;
  const forB = keeps(b) ? retyped(left, b.type) : undefined;
  const [x, y] = forA ? [a, forA] : forB ? [forB, b] : [left, right];
  if (operator === "=" || operator === "<=>")
    return expr(`(${x} ${operator === "=" ? "=" : "IS NOT DISTINCT FROM"} ${y})`, BOOLEAN);
  return expr(`(${orderKey(x)} ${operator} ${orderKey(y)})`, BOOLEAN);
}

/** The type in which IN sees its operands. Unlike `=`, it compares text with a number as text. */
export function listedAs(subject: Expr, candidates: readonly Expr[], settings: SqlSettings): DataType {
  const type = commonType([subject.type, ...candidates.map((item) => withNamesOf(item.type, subject.type))], settings);
  if (!type) throw mismatch(`IN cannot compare ${typeList([subject, ...candidates])}`);
  checkComparable(type);
  return type;
}

export function isAmong(subject: Expr, candidates: readonly Expr[], settings: SqlSettings): Expr {
  const type = listedAs(subject, candidates, settings);
  const items = candidates.map((item) => cast(item, type, settings));
  const own = items.flatMap((item) => retyped(item, subject.type) ?? []);
  const keeps = own.length === items.length && asDecimal(subject.type).scale <= asDecimal(type).scale;
  return expr(`(${keeps ? subject : cast(subject, type, settings)} IN (${(keeps ? own : items).join(", ")}))`, BOOLEAN);
}

export function condition(value: Expr, settings: SqlSettings): Expr {
  const { kind } = value.type;
  if (kind === "boolean" || kind === "void" || (kind === "string" && settings.ansi))
    return cast(value, BOOLEAN, settings);
  throw mismatch(`a condition must be a boolean, not ${typeList([value])}`);
}
