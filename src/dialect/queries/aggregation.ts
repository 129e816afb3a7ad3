import { BIGINT, TINYINT } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { type Expr, typed } from "../expressions/expr.js";
import { checkComparable, groupingKey } from "../expressions/ordering.js";
import type { Expression } from "../syntax/tree.js";
import { badSql, type Column } from "./context.js";
import type { Scope } from "./scope.js";
import { Stages } from "./stages.js";

export function shapeOf(node: Expression): string {
  return node.kind === "call" ? node.name : node.kind;
}

/** A GROUP BY and the aggregates computed under it. */
export class Aggregation {
  /** Columns computed before grouping. */
  readonly before: Stages;
  /** What the keys look like: only such an expression can be one. */
  readonly shapes = new Set<string>();
  /** Each key's column, by the key's SQL. */
  private readonly keys = new Map<string, Expr>();
  /** Each aggregate's name, by its SQL. */
  private readonly aggregates = new Map<string, string>();
  sets?: readonly (readonly Expr[])[];
  /** While a PIVOT resolves an aggregate, the rows that count for it. */
  only?: Expr;

  constructor(readonly input: Scope) {
    this.before = new Stages(input.context);
  }

  addKey(value: Expr, node?: Expression): Expr {
    checkComparable(value.type);
    if (node) this.shapes.add(shapeOf(node));
    const key = this.keys.get(value.sql) ?? this.input.context.holding(value);
    if (!this.keys.has(value.sql)) this.before.add("value", [[groupingKey(value).sql, key.sql]]);
    this.keys.set(value.sql, key);
    return key;
  }

  keyFor(value: Expr): Expr | undefined {
    const key = this.keys.get(value.sql);
    return key && { ...key, label: value.label };
  }

  add(sql: string): string {
    const name = this.aggregates.get(sql) ?? this.input.context.freshName("k");
    this.aggregates.set(sql, name);
    return name;
  }

  /** An input column as seen after grouping. */
  grouped(column: Column): Column {
    const key = this.keyFor(column.value);
    if (key) return { ...column, value: key, copies: this.sets ? undefined : column.copies };
    const use = (): Expr => {
      const hint = "add it to GROUP BY, or wrap it in an aggregate such as any_value";
      throw invalid("not-grouped", `"${column.name}" is neither grouped by nor aggregated`, { hint });
    };
    return { ...column, copies: undefined, use };
  }

  /** `grouping(key)`, or `grouping_id(…)`. */
  grouping(name: string, args: readonly Expr[]): Expr {
    const all = [...this.keys.values()];
    const asked = args.length > 0 ? args : all;
    if (!this.sets) throw badSql(`${name} needs GROUPING SETS, ROLLUP or CUBE`);
    if (!asked.every((arg) => all.some((key) => key.sql === arg.sql)))
      throw badSql(`${name} takes only the keys of the GROUP BY`);
    const { sets } = this;
    const bit = (key: Expr): string =>
      sets.some((set) => set.some(({ sql }) => sql === key.sql)) ? this.add(`GROUPING(${key})`) : "1";
    const bits = asked.map((key, index) => `${bit(key)} * ${2n ** BigInt(asked.length - 1 - index)}`);
    return typed(bits.join(" + ") || "0", name === "grouping" ? TINYINT : BIGINT);
  }

  /** `from` is what follows FROM, perhaps with a WHERE, and so is the result. */
  around(from: string): string {
    const keys = [...this.keys.values()].map((key) => key.sql);
    const sets = this.sets?.map((set) => [...new Set(set.map((key) => key.sql))]);
    const shown = keys.map((key) =>
      !sets || sets.flat().includes(key) ? key : `first(${key}) FILTER (WHERE false) AS ${key}`,
    );
    const outputs = [...shown, ...[...this.aggregates].map(([sql, name]) => `${sql} AS ${name}`)];
    // With grouping sets Spark gives no total for no rows.
    const having = this.input.context.flavour === "spark" ? " HAVING count(*) > 0" : "";
    const groupBy = sets ? `GROUPING SETS (${sets.map((set) => `(${set})`).join(", ")})${having}` : keys.join(", ");
    const select = `SELECT ${outputs.join(", ") || "count(*)"} FROM ${this.before.around(from)}${groupBy && ` GROUP BY ${groupBy}`}`;
    return `(${select}) AS ${this.input.context.freshName("t")}`;
  }
}
