import { BIGINT, INT, TINYINT } from "../../data/types.js";
import { bitsOf, type Expr, failSql, type SqlFunction, scalar, topic, typed, wrapped } from "./kit.js";

/** Java shifts by the count modulo the width. `sql` gets the value in a type with room to spare. */
function shift(
  name: string,
  operator: string,
  sql: (wide: string, count: string, bits: number) => string,
): SqlFunction {
  return scalar({
    name,
    signature: `${name}(n, count), n ${operator} count`,
    args: ["int|bigint", "int"],
    emit: ([n, count]) => {
      const bits = bitsOf(n.type);
      const widened = (value: Expr | string): string => `CAST(${value} AS ${bits > 32 ? "HUGEINT" : "BIGINT"})`;
      return wrapped(sql(widened(n), widened(`${count} & ${bits - 1}`), bits), n.type);
    },
  });
}

const BITMAP_BITS = 32768;

export const bits = topic("bitwise", [
  shift("shiftleft", "<<", (n, count) => `${n} * (1 << ${count})`),
  shift("shiftright", ">>", (n, count) => `${n} >> ${count}`),
  shift("shiftrightunsigned", ">>>", (n, count, width) => `(${n} & ${2n ** BigInt(width) - 1n}) >> ${count}`),
  scalar({
    name: "bit_count",
    signature: "bit_count(n)",
    args: ["integral|boolean"],
    returns: INT,
    emit: ([n]) => `bit_count(${typed(n, BIGINT)})`,
  }),
  scalar({
    name: "bit_get",
    aliases: ["getbit"],
    signature: "bit_get(n, position)",
    args: ["integral", "int"],
    returns: TINYINT,
    emit: ([n, position]) => {
      const failure = failSql("bad-argument", `'a ${n.type.kind} has no bit number ' || ${position}`);
      return `CASE WHEN ${n} IS NOT NULL AND ${position} NOT BETWEEN 0 AND ${bitsOf(n.type) - 1} THEN ${failure} ELSE (${n} >> ${position}) & 1 END`;
    },
  }),
  scalar({
    name: "bitmap_bit_position",
    signature: "bitmap_bit_position(n)",
    args: ["bigint"],
    returns: BIGINT,
    emit: ([n]) => `CASE WHEN ${n} > 0 THEN (${n} - 1) % ${BITMAP_BITS} ELSE -(${n} % ${BITMAP_BITS}) END`,
  }),
  scalar({
    name: "bitmap_bucket_number",
    signature: "bitmap_bucket_number(n)",
    args: ["bigint"],
    returns: BIGINT,
    emit: ([n]) => `CASE WHEN ${n} > 0 THEN 1 + (${n} - 1) // ${BITMAP_BITS} ELSE ${n} // ${BITMAP_BITS} END`,
  }),
  scalar({
    name: "bitmap_count",
    signature: "bitmap_count(bytes)",
    args: ["binary"],
    returns: BIGINT,
    emit: ([bytes]) => `bit_count(CAST(${bytes} || unhex('00') AS BIT))`,
  }),
]);
