import { ALL_ROWS, allOf, anyOf, type Literal, NO_ROWS, type Predicate } from "../data/predicate.js";
import type { Field } from "../data/types.js";
import type { Scalar } from "../data/values.js";
import type { Database } from "../database/database.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { SqlSettings } from "../dialect/contract.js";
import { slot } from "../dialect/duckdb-text.js";
import { comparedKey } from "../dialect/index.js";
import { Parser } from "../dialect/syntax/parser.js";
import type { Expression } from "../dialect/syntax/tree.js";
import { fieldNamed } from "../tables/spec/schema.js";
import { SOURCE_ALIAS, TARGET_ALIAS } from "./iceberg-merge-clauses.js";

/** Beyond this many distinct keys, only their range is used. */
const MOST_LISTED_KEYS = 2000;

interface Sides {
  readonly target: readonly Field[];
  readonly source: readonly Field[];
  /** The DuckDB table that holds the source, with its columns as `c0`, `c1`, …. */
  readonly sourceTable: string;
  readonly database: Database;
  readonly settings: SqlSettings;
}

type Side = "target" | "source";

/** The column of `side` that the expression is, if it is nothing else. */
function columnOf(node: Expression | undefined, side: Side, sides: Sides): Field | undefined {
  if (node?.kind !== "name") return undefined;
  const [alias, other] = side === "target" ? [TARGET_ALIAS, sides.source] : [SOURCE_ALIAS, sides.target];
  const [first = "", second, ...rest] = node.parts;
  if (second === undefined) return fieldNamed(other, first) ? undefined : fieldNamed(sides[side], first);
  return first.toLowerCase() === alias && rest.length === 0 ? fieldNamed(sides[side], second) : undefined;
}

/** The source's columns that ON names. */
export function keyColumns(on: SourceText, sides: Sides): Field[] {
  const visit = (node: Expression): Field[] => {
    const below = node.kind === "call" ? node.args : "operand" in node && node.operand ? [node.operand] : [];
    return [columnOf(node, "source", sides) ?? [], ...below.map(visit)].flat();
  };
  return [...new Set(visit(parsed(on)))];
}

function parsed(on: SourceText): Expression {
  return new Parser(on, "spark").whole((parser) => parser.expression());
}

async function amongKeys(target: Field, key: Field, nullsMatch: boolean, sides: Sides): Promise<Predicate> {
  const { database, source, settings } = sides;
  const compared = comparedKey(target.type, { sql: slot(source.indexOf(key)), type: key.type }, settings);
  if (!compared) return ALL_ROWS;
  const keyRows = `(SELECT ${compared.sql} AS k FROM ${sides.sourceTable})`;
  const column = [target.name];
  const literal = (scalar: unknown): Literal => ({ type: compared.type, value: scalar as Scalar });
  const [[least = null, greatest, distinct, hasNull] = []] = await database.rows(
    `SELECT min(k), max(k), approx_count_distinct(k), bool_or(k IS NULL) FROM ${keyRows}`,
  );
  const nulls: Predicate = nullsMatch && hasNull ? { kind: "is-null", column } : NO_ROWS;
  if (least === null) return nulls;
  if (Number(distinct) <= MOST_LISTED_KEYS) {
    const keys = await database.rows(`SELECT DISTINCT k FROM ${keyRows} WHERE k IS NOT NULL`);
    return anyOf([nulls, { kind: "in", column, values: keys.map(([one]) => literal(one)) }]);
  }
  const range = allOf<Literal>([
    { kind: "compare", column, operator: ">=", value: literal(least) },
    { kind: "compare", column, operator: "<=", value: literal(greatest) },
  ]);
  return anyOf([nulls, range]);
}

/** A condition that every target row meets which ON's equalities can pair with a source row. */
export function keyFilter(on: SourceText, sides: Sides): Promise<Predicate> {
  const visit = async (node: Expression): Promise<Predicate> => {
    if (node.kind !== "call") return ALL_ROWS;
    if (node.name === "and" || node.name === "or") {
      return (node.name === "and" ? allOf : anyOf)(await Promise.all(node.args.map(visit)));
    }
    if (node.name !== "=" && node.name !== "<=>") return ALL_ROWS;
    const [target, key] = (["target", "source"] as const).map(
      (side) => columnOf(node.args[0], side, sides) ?? columnOf(node.args[1], side, sides),
    );
    return target && key ? amongKeys(target, key, node.name === "<=>", sides) : ALL_ROWS;
  };
  return visit(parsed(on));
}
