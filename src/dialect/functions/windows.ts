import { DOUBLE, INT } from "../../data/types.js";
import { cast, constantNumber, expr, mismatch, type SqlFunction, topic, windowFunction } from "./kit.js";

const SO_FAR = "ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW";

function ranking(name: string, returns = INT, frame = SO_FAR): SqlFunction {
  return windowFunction({
    name,
    signature: `${name}()`,
    args: [],
    rest: name.endsWith("rank") ? "any" : undefined,
    returns,
    frame,
    label: () => `${name.endsWith("rank") ? name.toUpperCase() : name}()`,
    emit: (_, call) => {
      if (name === "row_number") call.unrepeatable();
      return call.over(`${name}()`);
    },
  });
}

function neighbour(name: "lag" | "lead"): SqlFunction {
  return windowFunction({
    name,
    signature: `${name}(x[, offset[, default]])`,
    args: ["any", "int?", "any?"],
    defaults: ["1", "NULL"],
    takesNullTreatment: true,
    frame: ([, offset = "1"]) => {
      const bound = `${name === "lag" ? -Number(offset) : offset} FOLLOWING`;
      return `ROWS BETWEEN ${bound} AND ${bound}`;
    },
    emit: ([x, offset, fallback], call) => {
      call.unrepeatable();
      const args = [x, offset ?? "1", ...(fallback ? [cast(fallback, x.type, call.settings)] : [])];
      if (offset && !offset.foldable) throw mismatch(`the offset of ${name} must be a constant`);
      return expr(call.over(`${name}(${args.join(", ")}${call.ignoreNulls ? " IGNORE NULLS" : ""})`), x.type);
    },
  });
}

function positive(count: number | null, what: string): number {
  if (count === null || count < 1) throw mismatch(`${what} must be above 0`);
  return count;
}

export const windowFunctions = topic("window", [
  ranking("row_number"),
  ranking("rank"),
  ranking("dense_rank"),
  ranking("percent_rank", DOUBLE),
  ranking("cume_dist", DOUBLE, "RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"),
  neighbour("lag"),
  neighbour("lead"),
  windowFunction({
    name: "ntile",
    signature: "ntile(buckets)",
    args: ["int?"],
    defaults: ["1"],
    returns: INT,
    frame: SO_FAR,
    emit: ([buckets], call) => {
      call.unrepeatable();
      return call.over(
        `ntile(${buckets ? positive(constantNumber(buckets, "a number of buckets"), "the number of buckets") : 1})`,
      );
    },
  }),
  windowFunction({
    name: "nth_value",
    signature: "nth_value(x, n)",
    args: ["any", "int"],
    label: ([x, n], { ignoreNulls }) => `nth_value(${x}, ${n})${ignoreNulls ? " ignore nulls" : ""}`,
    takesNullTreatment: true,
    emit: ([x, n], call) => {
      call.unrepeatable();
      const place = positive(constantNumber(n, "an offset"), "the offset");
      return expr(call.over(`nth_value(${x}, ${place}${call.ignoreNulls ? " IGNORE NULLS" : ""})`), x.type);
    },
  }),
]);
