import { FirnError, unsupported } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Environment, Extensions, Relation, Translation } from "../../dialect/contract.js";
import { topics } from "../../dialect/functions/registry.js";
import { userFunction } from "../../dialect/functions/user.js";
import { translate } from "../../dialect/index.js";
import { expandMacros } from "../../dialect/macros.js";
import { Parser, type Reference } from "../../dialect/syntax/parser.js";
import type { Sql } from "../../plan/sql.js";

export const LOCALLY = "run this job with --engine duckdb";

/** Functions that Spark has no form of. Those that it has are written out with the macros. */
const FIRNS_OWN = new Set(
  topics.flatMap(({ category, functions }) =>
    ["geo", "raster"].includes(category) ? functions.map(({ name }) => name) : [],
  ),
);

export interface Parsed {
  /** With its macros written out. */
  readonly source: SourceText;
  readonly references: readonly Reference[];
}

/** Throws for what cannot run on Spark. A function that firn does not know may be one that the cluster has. */
export function parsed(query: Sql, extensions: Extensions | undefined, rule: "query" | "expression" = "query"): Parsed {
  if (query.dialect !== "spark") {
    throw unsupported(`on Spark, SQL in the ${query.dialect} dialect`, {
      hint: `write it in Spark SQL, or ${LOCALLY}`,
    });
  }
  const source = expandMacros(query.source, "spark", extensions);
  const parser = new Parser(source, "spark");
  parser.whole(() => parser[rule]());
  const call = parser.calls.find(({ name }) => userFunction(name, extensions) || FIRNS_OWN.has(name));
  if (!call) return { source, references: parser.references };
  const { name } = userFunction(call.name, extensions) ?? call;
  throw unsupported(`on Spark, the function ${name}, which runs in JavaScript,`, {
    at: parser.position(call.at),
    hint: LOCALLY,
  });
}

/** What firn's own analysis makes of a query. It knows less SQL than Spark does, so its error decides nothing. */
export function analysed<R extends Relation>(
  source: SourceText,
  environment: Environment<R>,
): Translation<R> | FirnError {
  try {
    return translate(source, "spark", environment);
  } catch (error) {
    if (error instanceof FirnError) return error;
    throw error;
  }
}
