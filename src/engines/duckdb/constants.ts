import { ALL_ROWS, type Literal, mapTests, NO_ROWS, type Predicate } from "../../data/predicate.js";
import type { Scalar } from "../../data/values.js";
import type { Database } from "../../database/database.js";
import { hasCode } from "../../diagnostics/errors.js";
import type { Constant } from "../../dialect/contract.js";

/** Computes a predicate's constants. Undefined if one fails: the query itself then says why, if it gets that far. */
export async function evaluate(predicate: Predicate<Constant>, database: Database): Promise<Predicate | undefined> {
  const constants: Constant[] = [];
  mapTests(predicate, (test) => {
    for (const constant of "values" in test ? test.values : "value" in test ? [test.value] : [])
      constants.push(constant);
    return ALL_ROWS;
  });
  const literals = new Map<Constant, Literal>();
  if (constants.length > 0) {
    try {
      const [row = []] = await database.rows(`SELECT ${constants.map((constant) => constant.sql).join(", ")}`);
      constants.forEach((constant, index) => {
        if (row[index] !== null) literals.set(constant, { type: constant.type, value: row[index] as Scalar });
      });
    } catch (error) {
      if (hasCode(error, "cancelled")) throw error;
      return undefined;
    }
  }
  return mapTests<Constant, Literal>(predicate, (test) => {
    if ("values" in test) {
      const values = test.values.flatMap((constant) => literals.get(constant) ?? []);
      return values.length > 0 ? { ...test, values } : NO_ROWS;
    }
    if (!("value" in test)) return test;
    const value = literals.get(test.value);
    return value ? { ...test, value } : NO_ROWS;
  });
}
