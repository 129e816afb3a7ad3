import { BIGINT, DOUBLE, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { cast, type Expr, expr, scalar, topic, typed, unify } from "./kit.js";

const LETTERS_AND_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/** A seed promises the same values on every run, which Spark keeps only by fixing each row's partition and place. */
function unseeded<T>(seed: Expr | undefined, result: T): T {
  if (!seed) return result;
  throw unsupported("a seed for random values", {
    hint: "leave the seed out, or for repeatable values use pmod(xxhash64(key, seed), 1000000) / 1000000",
  });
}

export const random = topic("misc", [
  scalar({
    name: "rand",
    aliases: ["random"],
    label: () => "rand()",
    signature: "rand()",
    args: ["any?"],
    returns: DOUBLE,
    volatile: true,
    emit: ([seed]) => unseeded(seed, "random()"),
  }),
  scalar({
    name: "randn",
    signature: "randn()",
    args: ["any?"],
    returns: DOUBLE,
    volatile: true,
    emit: ([seed]) => unseeded(seed, "sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())"),
  }),
  scalar({
    name: "uniform",
    signature: "uniform(low, high)",
    args: ["numeric", "numeric", "any?"],
    volatile: true,
    emit: ([a, b, seed], { settings }) => {
      const [low, high] = [cast(a, DOUBLE, settings), cast(b, DOUBLE, settings)];
      const drawn = { ...expr(`(${low} + random() * (${high} - ${low}))`, DOUBLE), volatile: true };
      if (a.type.kind === "decimal" || b.type.kind === "decimal")
        throw unsupported("uniform between decimals", { hint: "cast the bounds to double" });
      return unseeded(seed, cast(drawn, unify([a, b], { ...settings, ansi: false })[0].type, settings));
    },
  }),
  scalar({
    name: "randstr",
    signature: "randstr(length)",
    args: ["int", "any?"],
    returns: STRING,
    volatile: true,
    emit: ([length, seed]) => {
      const character = `'${LETTERS_AND_DIGITS}'[1 + ${typed(`floor(random() * ${LETTERS_AND_DIGITS.length})`, BIGINT)}]`;
      return unseeded(seed, `array_to_string(list_transform(range(${length}), lambda place: ${character}), '')`);
    },
  }),
  scalar({
    name: "uuid",
    signature: "uuid()",
    args: ["any?"],
    returns: STRING,
    volatile: true,
    emit: ([seed]) => unseeded(seed, "uuid()"),
  }),
  scalar({
    name: "monotonically_increasing_id",
    signature: "monotonically_increasing_id()",
    args: [],
    returns: BIGINT,
    volatile: true,
    emit: () => "row_number() OVER () - 1",
  }),
]);
