import { type Expr, isPlain } from "../expressions/expr.js";
import { badSql, type Context } from "./context.js";

/** `rows` steps change which rows there are, so window functions come after them. */
type Kind = "value" | "window" | "rows";

interface Step {
  readonly kind: Kind;
  readonly sql: string;
  /** The columns that `sql` defines, each with its AS. Without any, it is a condition. */
  readonly names: readonly string[];
}

/** Columns to be added to a table, each in the first SELECT around it that has all the column needs. */
export class Stages {
  private readonly steps: Step[] = [];
  private readonly windows = new Map<string, string>();

  constructor(private readonly context: Context) {}

  get hasWindows(): boolean {
    return this.windows.size > 0;
  }

  /** Computes `value` once, and returns its column. */
  hold(value: Expr): Expr {
    if (value.value === undefined && isPlain(value)) return value;
    const column = this.context.holding(value);
    this.add("value", [[value.sql, column.sql]]);
    return column;
  }

  window(sql: string): string {
    const name = this.windows.get(sql) ?? this.context.freshName("k");
    if (!this.windows.has(sql)) this.add("window", [[sql, name]]);
    this.windows.set(sql, name);
    return name;
  }

  /** The columns go into one SELECT, where DuckDB reads several `unnest`s side by side. */
  add(kind: Kind, columns: readonly (readonly [sql: string, name: string])[]): void {
    const sql = columns.map((column) => column.join(" AS ")).join(", ");
    this.steps.push({ kind, sql, names: columns.map(([, name]) => name) });
  }

  filter(condition: Expr): void {
    this.steps.push({ kind: "rows", sql: condition.sql, names: [] });
  }

  /** `from` is what follows FROM, perhaps with a WHERE, and so is the result. */
  around(from: string): string {
    const firstForWindows = this.levels(0).findLastIndex((steps) => steps.some((step) => step.kind === "rows")) + 1;
    const levels = this.levels(firstForWindows);
    if (levels.slice(firstForWindows).some((steps) => steps.some((step) => step.kind === "rows"))) {
      throw badSql("HAVING and generators cannot use the result of a window function");
    }
    return levels.reduce((inner, steps) => {
      const added = steps.filter((step) => step.names.length > 0).map((step) => `, ${step.sql}`);
      const tests = steps.filter((step) => step.names.length === 0).map((step) => step.sql);
      const table = `(SELECT *${added.join("")} FROM ${inner}) AS ${this.context.freshName("t")}`;
      return tests.length > 0 ? `${table} WHERE ${tests.join(" AND ")}` : table;
    }, from);
  }

  private levels(firstForWindows: number): Step[][] {
    const levels: Step[][] = [];
    const byName = new Map<string, number>();
    let afterRows = 0;
    for (const step of this.steps) {
      const needed = new Set(step.sql.replace(/'[^']*'|"[^"]*"/g, "").match(/\bk\d+\b/g));
      const least = { value: 0, window: firstForWindows, rows: afterRows }[step.kind];
      const level = Math.max(least, ...[...needed].map((name) => (byName.get(name) ?? -1) + 1));
      if (step.kind === "rows") afterRows = level + 1;
      for (const name of step.names) byName.set(name, level);
      while (levels.length <= level) levels.push([]);
      levels[level]?.push(step);
    }
    return levels;
  }
}
