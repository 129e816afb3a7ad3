import { BIGINT, type DataType, DOUBLE, isFloating, isIntegral } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { MAX_PRECISION, powerOfTen } from "../expressions/decimals.js";
import {
  asDecimal,
  boundedDecimal,
  cast,
  coerce,
  constantNumber,
  type Expr,
  expr,
  fromUnscaled,
  narrowed,
  orFail,
  overflowOf,
  type SqlFunction,
  scalar,
  toDecimal,
  topic,
  typed,
  unscaled,
} from "./kit.js";

type Direction = "half_up" | "half_even" | "ceil" | "floor";

/** Each divides integers. */
const DIVISIONS: Record<Direction, string> = {
  half_up: "firn_divide_half_up",
  half_even: "firn_divide_half_even",
  ceil: "firn_ceil_divide",
  floor: "firn_floor_divide",
};
/** Up to this power, ten is exact as a double. */
const EXACT_POWERS = 22;

function roundedType(type: DataType, places: number): DataType {
  const { precision, scale } = asDecimal(type);
  const whole = precision - scale + 1;
  const kept = Math.max(0, Math.min(scale, places));
  return boundedDecimal(Math.max(whole + kept, 1 - places), kept);
}

/** SQL for an exact number's digits once it is rounded, down to the place of ones at least. */
function roundedDigits(x: Expr, places: number, direction: Direction): string {
  const dropped = asDecimal(x.type).scale - places;
  if (dropped > MAX_PRECISION) throw unsupported(`rounding to ${places} places`);
  return `${DIVISIONS[direction]}(${unscaled(x)}, ${powerOfTen(dropped)}) * ${powerOfTen(Math.max(0, -places))}`;
}

function roundDecimal(x: Expr, places: number, direction: Direction): Expr {
  const type = asDecimal(roundedType(x.type, places));
  if (places >= asDecimal(x.type).scale || (direction === "half_up" && places >= 0)) return toDecimal(x, type);
  const result = fromUnscaled(roundedDigits(x, places, direction), type);
  return type.precision < MAX_PRECISION
    ? result
    : orFail(result, [x], "overflow", "'the result overflows its decimal type'");
}

function roundNumber(x: Expr, places: number, direction: Direction, settings: SqlSettings): Expr {
  if (isIntegral(x.type))
    return places >= 0 ? x : narrowed(roundedDigits(x, places, direction), x.type, overflowOf(settings));
  if (!isFloating(x.type)) return roundDecimal(x, places, direction);
  const [value, even] = [typed(x, DOUBLE), direction === "half_even"];
  const byDigits = `firn_round_digits(${value}, ${places}, ${even})`;
  const native = `firn_round_double(${value}, 1e${places}, ${even})`;
  return cast(
    expr(places >= 0 && places <= EXACT_POWERS ? `coalesce(${native}, ${byDigits})` : byDigits, DOUBLE),
    x.type,
    settings,
  );
}

function toNearest(name: string, direction: Direction): SqlFunction {
  return scalar({
    name,
    signature: `${name}(x[, places])`,
    args: ["numeric", "int?"],
    defaults: ["0"],
    emit: ([x, given], { settings }) => {
      const places = given ? constantNumber(given, "a number of places") : 0;
      if (places !== null) return roundNumber(x, places, direction, settings);
      return typed("NULL", x.type.kind === "decimal" ? roundedType(x.type, 0) : x.type);
    },
  });
}

function toOneSide(name: "ceil" | "floor", aliases: string[]): SqlFunction {
  return scalar({
    name,
    aliases,
    signature: `${name}(x[, places])`,
    args: ["numeric", "int?"],
    label: (labels, call) =>
      `${labels.length > 1 || call.name !== name ? call.name : name.toUpperCase()}(${labels.join(", ")})`,
    emit: ([x, places], { settings }) => {
      if (places)
        return roundDecimal(coerce(x, "decimal", settings), constantNumber(places, "a number of places") ?? 0, name);
      if (x.type.kind === "decimal") return x.type.scale === 0 ? x : typed(`${name}(${x})`, roundedType(x.type, 0));
      return cast(isIntegral(x.type) ? x : expr(`${name}(${x})`, x.type), BIGINT, { ...settings, ansi: false });
    },
  });
}

export const rounding = topic("math", [
  toNearest("round", "half_up"),
  toNearest("bround", "half_even"),
  toOneSide("ceil", ["ceiling"]),
  toOneSide("floor", []),
  scalar({ name: "rint", signature: "rint(x)", args: ["double"], returns: DOUBLE, emit: ([x]) => `firn_rint(${x})` }),
]);
