import { NO_ROWS } from "../../data/predicate.js";
import { INT, sameType, typeName } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { widerType } from "../expressions/coercion.js";
import { failSql, mismatch } from "../expressions/expr.js";
import { type Cte, queryOf } from "../syntax/tree.js";
import {
  badSql,
  type Column,
  type Context,
  type Rows,
  renamed,
  type Scan,
  type Table,
  withoutCopies,
} from "./context.js";
import type { Scope } from "./scope.js";
import { conformed } from "./sets.js";

/** Beyond this many scans, a CTE's references share them, as a chain of CTEs can double their number at each link. */
const MOST_COPIED_SCANS = 64;
const DEFAULT_LEVELS = 100;

export interface DefinedCte {
  readonly sql: string;
  /** To be called once nothing more can refer to it. */
  close(): void;
}

function reference(sql: string, name: string, columns: readonly Column[], context: Context): Table {
  const own = columns.map((column) => ({ ...column, value: context.holding(column.value), qualifier: [name] }));
  return { sql: `${sql} AS ${context.freshName("t")}(${own.map((column) => column.value).join(", ")})`, columns: own };
}

function recursiveRows({ name, query, columns: names, levels }: Cte, context: Context, outer: Scope | undefined): Rows {
  const { body } = query;
  const step = body.kind === "set" ? body.steps.at(-1) : undefined;
  if (
    body.kind !== "set" ||
    step?.operator !== "UNION" ||
    !step.all ||
    query.ctes.length + query.order.length > 0 ||
    query.limit ||
    query.offset
  ) {
    throw unsupported("a recursive CTE that is not just `start UNION ALL step`");
  }
  const sql = context.freshName("w");
  const start = context.query(queryOf({ ...body, steps: body.steps.slice(0, -1) }), outer);
  const columns = withoutCopies(renamed(start.columns, names, `"${name}"`));
  const types = columns.map((column) => column.value.type);
  context.ctes.push({ name, read: () => reference(sql, name, columns, context) });
  const next = context.query(queryOf(step.right), outer);
  context.ctes.pop();
  if (next.columns.length !== types.length)
    throw badSql(`the sides of this UNION have ${types.length} and ${next.columns.length} columns`);
  for (const [index, { value }] of next.columns.entries()) {
    const type = types[index] ?? value.type;
    if (sameType(widerType(type, value.type, context.settings) ?? value.type, type)) continue;
    throw mismatch(
      `column ${index + 1} of "${name}" starts as ${typeName(type)}, but goes on as ${typeName(value.type)}`,
      "cast it in the first SELECT",
    );
  }
  const most = levels ?? (Number(context.settings.conf.get("spark.sql.cterecursionlevellimit")) || DEFAULT_LEVELS);
  const level = context.column(INT);
  const tooDeep = failSql("recursion-limit", `'a recursive CTE went deeper than ${most} levels'`);
  const deeper = `(SELECT max(${level}) FROM ${sql})`;
  const nextLevel = most < 0 ? "1" : `CASE WHEN ${deeper} >= ${most} THEN ${tooDeep} ELSE ${deeper} + 1 END`;
  const own = columns.map((column) => column.value).join(", ");
  const union = `SELECT *, 1 FROM (${start.select}) UNION ALL SELECT *, ${nextLevel} FROM (${conformed(next, types, context)})`;
  context.costly = true;
  return {
    select: `WITH RECURSIVE ${sql}(${own}, ${level}) AS (${union}) SELECT ${own} FROM ${sql} WHERE ${level} > 0`,
    columns,
  };
}

/** Puts the CTE in scope. Each reference reads its relations anew, so that each can bring its own filters. */
export function defineCte(cte: Cte, context: Context, outer: Scope | undefined): DefinedCte {
  const { name } = cte;
  const before = context.scans.length;
  const rows = cte.recursive ? recursiveRows(cte, context, outer) : context.query(cte.query, outer);
  const columns = renamed(rows.columns, cte.columns, `"${name}"`);
  const isShared = context.scans.length - before > MOST_COPIED_SCANS;
  const scans = isShared ? [] : context.scans.splice(before);
  const sql = context.freshName("w");
  let used = false;
  const read = (): Table => {
    used = true;
    const own = new Map(scans.map((scan): [Scan, Scan] => [scan, { ...scan, filters: [...scan.filters] }]));
    context.scans.push(...own.values());
    const copied = columns.map((column) => ({
      ...column,
      copies: column.copies?.flatMap((copy) => {
        const scan = own.get(copy.scan);
        return scan ? [{ ...copy, scan }] : [];
      }),
    }));
    return reference(sql, name, copied, context);
  };
  context.ctes.push({ name, read });
  return {
    sql: `${sql} AS (${rows.select})`,
    close: () => {
      context.ctes.pop();
      // Its SQL still names the relations, so they have to exist.
      if (!used) context.scans.push(...scans.map((scan) => ({ ...scan, filters: [NO_ROWS] })));
    },
  };
}
