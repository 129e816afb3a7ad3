import { type DataType, type Field, sameName } from "../data/types.js";
import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Assignment, MergeClause } from "../dialect/contract.js";
import { quoteName } from "../dialect/duckdb-text.js";
import { checkQuery, namesInExpression, parseMergeClauses, volatileCallIn } from "../dialect/index.js";
import { bracketed, ident, joined, sql } from "../dialect/spark-text.js";
import type { Merge } from "../plan/output.js";
import { sqlType } from "../tables/scan/projection.js";
import {
  childrenOf,
  dataTypeOf,
  fieldNamed,
  fieldsById,
  findField,
  type NestedField,
  type Schema,
} from "../tables/spec/schema.js";
import { type ConformOptions, conformValue } from "../tables/write/conform.js";

export const TARGET_ALIAS = "old";
export const SOURCE_ALIAS = "new";
const SYSTEM_COLUMN = "__metadata";

/** A value for a column, or for a member of one. */
export interface Setting {
  /** From the column down to the field that is set. */
  readonly path: readonly NestedField[];
  readonly value: SourceText;
}

export function clausesOf({ on, when }: Merge): MergeClause[] {
  namesInExpression(on);
  const clauses = parseMergeClauses(when);
  // A condition is evaluated again for each later clause, so two clauses could take one row. Spark refuses it too.
  const [random] = [on, ...clauses.flatMap(({ condition }) => condition ?? [])].flatMap(
    (it) => volatileCallIn(it) ?? [],
  );
  if (random) {
    throw invalid("bad-merge", `a merge's conditions cannot depend on ${random.name}()`, {
      at: random.at,
      hint: "compute it as a column in a step",
    });
  }
  for (const [index, clause] of clauses.entries()) {
    if (clauses.slice(0, index).some((earlier) => earlier.when === clause.when && !earlier.condition)) {
      throw invalid("bad-merge", "this WHEN clause can never apply: an earlier one of its kind has no condition", {
        at: clause.at,
        hint: "put the clause without a condition last",
      });
    }
  }
  return clauses;
}

/** Reports what can be found wrong without the table: syntax, unknown functions, clauses that never apply. */
export function checkMerge(merge: Merge, problems: Problems): void {
  const expressions = clausesOf(merge).flatMap(({ condition, action }) => {
    const assignments = action.kind === "delete" || action.assignments === "*" ? [] : action.assignments;
    return [condition ?? [], assignments.map(({ value }) => value)].flat();
  });
  checkQuery(sql`SELECT ${joined([merge.on, ...expressions].map(bracketed))}`, "spark", problems);
}

/** Spark SQL that holds for the rows that `clause` takes: the first clause whose condition is true wins. */
export function conditionOf(clause: MergeClause, clauses: readonly MergeClause[]): SourceText {
  const earlier = clauses.slice(0, clauses.indexOf(clause)).filter(({ when }) => when === clause.when);
  const skips = earlier.flatMap(({ condition }) => (condition ? sql`WHEN ${bracketed(condition)} THEN false` : []));
  const own = bracketed(clause.condition ?? generatedText("true"));
  return skips.length > 0 ? sql`CASE ${joined(skips, " ")} ELSE ${own} END` : own;
}

function pathOf({ target, at }: Assignment, schema: Schema): readonly NestedField[] {
  const bare = sameName(target[0] ?? "", TARGET_ALIAS) && target.length > 1 ? target.slice(1) : target;
  const field = findField(schema, bare) ?? findField(schema, target);
  const path = field && fieldsById(schema).get(field.id)?.path;
  if (path) return path;
  throw invalid("unknown-column", `the table has no column "${bare.join(".")}" to set`, {
    at,
    hint: didYouMean(
      bare.at(-1) ?? "",
      schema.fields.map(({ name }) => name),
    ),
  });
}

/** `*` pairs columns by name. As in Spark, it passes over what only the source has, such as a change's kind. */
function everyColumn(schema: Schema, source: readonly Field[], mayLack: boolean, at?: Position): Setting[] {
  return schema.fields.flatMap((field) => {
    const column = fieldNamed(source, field.name);
    if (column) return { path: [field], value: sql`${ident(SOURCE_ALIAS)}.${ident(column.name)}` };
    if (mayLack || field.name === SYSTEM_COLUMN) return [];
    throw invalid("schema-mismatch", `* needs every column of the table, and the new rows have no "${field.name}"`, {
      at,
      hint: "list the columns instead, or set the option mergeSchema",
    });
  });
}

export function settingsOf(
  { action, at }: MergeClause,
  schema: Schema,
  source: readonly Field[],
  mergeSchema: boolean,
): Setting[] {
  if (action.kind === "delete") return [];
  if (action.assignments === "*") return everyColumn(schema, source, mergeSchema, at);
  const settings: Setting[] = [];
  for (const assignment of action.assignments) {
    const path = pathOf(assignment, schema);
    if (settings.some((other) => other.path.every((field, depth) => (path[depth] ?? field) === field))) {
      throw invalid("bad-merge", `"${assignment.target.join(".")}" is set twice`, { at: assignment.at });
    }
    settings.push({ path, value: assignment.value });
  }
  return settings;
}

/** A setting whose value has been computed into the DuckDB column `sql`. */
export interface Computed extends Pick<Setting, "path"> {
  readonly sql: string;
  readonly type: DataType;
}

/** DuckDB SQL for a field after the settings. `before` is its old value; an inserted row has none. */
export function valueAfter(
  field: NestedField,
  before: string | undefined,
  settings: readonly Computed[],
  options: ConformOptions,
  depth = 0,
): string {
  const own = settings.filter(({ path }) => path[depth] === field);
  const whole = own.find(({ path }) => path.length === depth + 1);
  if (whole) return conformValue(whole.sql, whole.type, field, options, whole.path.map(({ name }) => name).join("."));
  if (own.length === 0) {
    // A member of a struct that was null is null, however the table declares it.
    if (before && depth === 0) return before;
    return conformValue(before ?? `NULL::${sqlType(field.type)}`, dataTypeOf(field.type), field, options);
  }
  const members = childrenOf(field.type).map((member, index) => {
    const value = valueAfter(member, before && `struct_extract_at(${before}, ${index + 1})`, own, options, depth + 1);
    return `${quoteName(member.name)} := ${value}`;
  });
  return `struct_pack(${members.join(", ")})`;
}
