import type { Predicate } from "../data/predicate.js";
import type { DataType, Field } from "../data/types.js";
import { unsupported } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type {
  Constant,
  Environment,
  Flavour,
  MergeClause,
  Relation,
  RelationName,
  SqlSettings,
  Statement,
  Translation,
} from "./contract.js";

/** A script's statements, without their `;` and without empty ones. It never throws. */
export function splitStatements(script: SourceText): SourceText[] {
  return [script];
}

export function parseStatement(_statement: SourceText): Statement {
  throw unsupported("Spark SQL");
}

/** What a query reads: a name for each reference, without its own CTEs. Needs no schema. */
export function relationsOf(_query: SourceText, _flavour: Flavour): RelationName[] {
  throw unsupported("Spark SQL");
}

/** Reports all that can be found wrong without schemas: syntax, unknown functions, refused constructs. */
export function checkQuery(_query: SourceText, _flavour: Flavour, problems: Problems): void {
  problems.report(unsupported("Spark SQL"));
}

/** Throws unless the text is exactly one expression. Returns the names it refers to, outside subqueries. */
export function namesInExpression(_expression: SourceText): { parts: string[]; source: SourceText }[] {
  throw unsupported("Spark SQL");
}

export function translate<R extends Relation>(
  _query: SourceText,
  _flavour: Flavour,
  _environment: Environment<R>,
): Translation<R> {
  throw unsupported("Spark SQL");
}

/** What a condition says of single columns; `exact` when it says nothing else. Other parts need not resolve. */
export function predicateOf(
  _condition: SourceText,
  _alias: string,
  _columns: readonly Field[],
  _settings: SqlSettings,
): { predicate: Predicate<Constant>; exact: boolean } {
  throw unsupported("Spark SQL");
}

export function parseType(_type: SourceText): DataType {
  throw unsupported("Spark SQL");
}

/** DDL: `id int, tag string`, or `struct<…>`. */
export function parseSchema(_schema: SourceText): Field[] {
  throw unsupported("Spark SQL");
}

/** The first `WHEN` may be left out. */
export function parseMergeClauses(_clauses: SourceText): MergeClause[] {
  throw unsupported("Spark SQL");
}
