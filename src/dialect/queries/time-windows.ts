import { BOOLEAN } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { type Expr, expr, membersOf, structOf } from "../expressions/expr.js";
import { groupingKey } from "../expressions/ordering.js";
import { type CallNode, type Expression, type Select, withoutAlias } from "../syntax/tree.js";
import { badSql, type Context, type Table, withoutCopies } from "./context.js";
import { byAlias, byOrdinal } from "./group-by.js";
import { resolve } from "./resolve.js";
import type { Scope } from "./scope.js";
import { Stages } from "./stages.js";

const SESSION = "session_window";

/** The same for two calls that are written alike. */
function spelling(call: CallNode): string {
  return JSON.stringify(call, (key, value) =>
    key === "at" || key === "end" || typeof value === "bigint" ? undefined : value,
  ).toLowerCase();
}

/** Takes the one call of `name` out of a SELECT. A column of that name stands wherever it was. */
function lift(name: string, select: Select, context: Context): { call: CallNode; rest: Select } | undefined {
  const calls: CallNode[] = [];
  const replaced = (node: Expression): Expression => {
    if (node.kind !== "call")
      return "operand" in node && node.operand ? { ...node, operand: replaced(node.operand) } : node;
    if (node.name !== name) return { ...node, args: node.args.map(replaced) };
    calls.push(node);
    return { kind: "name", parts: [name], at: node.at, end: node.at };
  };
  const { from, groupBy, having } = select;
  const rest = {
    ...select,
    items: select.items.map(replaced),
    groupBy: groupBy && { ...groupBy, keys: groupBy.keys === "all" ? groupBy.keys : groupBy.keys.map(replaced) },
    having: having && replaced(having),
  };
  const [call] = calls;
  if (!call) return undefined;
  return context.at(call, () => {
    if (!from || new Set(calls.map(spelling)).size > 1)
      throw badSql(`${name} needs a FROM, and a SELECT can have only one such window`);
    if (select.items.some((item) => item.kind === "star" && item.qualifier.length === 0)) {
      throw unsupported(`${name} beside a bare *`, { hint: "write the table's name before the *" });
    }
    return { call, rest };
  });
}

/** A time may fall into several windows, so `window(…)` makes rows. It moves to a LATERAL VIEW. */
export function withTimeWindow(select: Select, context: Context): Select {
  const { call, rest } = lift("window", select, context) ?? {};
  if (!call || !rest?.from) return select;
  const { at } = call;
  const view = { kind: "lateral-view", call, outer: false, alias: { columns: ["window"], at }, at } as const;
  return { ...rest, from: { kind: "chain", first: rest.from, steps: [view], at } };
}

/** The rest of a SELECT that groups by `session_window(…)`, over its filtered rows with each one's session added. */
export function withSessions(select: Select, rows: Table, input: Scope): { select: Select; rows: Table } {
  const { context } = input;
  const { call, rest } = lift(SESSION, select, context) ?? {};
  if (!call || !rest) return { select, rows };
  return context.at(call, () => {
    const { keys = "all", sets } = rest.groupBy ?? {};
    const meant = (key: Expression): Expression =>
      byOrdinal(key, () => rest.items) ?? byAlias(key, rest.items, input) ?? key;
    const listed = keys === "all" || sets ? [] : keys.map(meant);
    const others = listed.map(withoutAlias).filter((key) => !(key.kind === "name" && key.parts.join() === SESSION));
    if (others.length === listed.length) throw unsupported(`${SESSION} other than as a key of a plain GROUP BY`);
    const stages = new Stages(context);
    const partition = others.map((key) => stages.hold(groupingKey(resolve(key, input))));
    const own = stages.hold(resolve(call, input));
    const [start, end] = membersOf(own) as [Expr, Expr];
    stages.filter(expr(`(${end} > ${start})`, BOOLEAN));
    const over = (more: readonly string[], order = ""): string => {
      const by = [...partition, ...more].join(", ");
      return `OVER (${by && `PARTITION BY ${by}`} ${order})`;
    };
    const earlier = `ORDER BY ${start} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING`;
    const reach = stages.window(`max(${end}) ${over([], earlier)}`);
    const number = stages.window(`count(CASE WHEN ${start} > ${reach} THEN 1 END) ${over([], `ORDER BY ${start}`)}`);
    const edge = (name: string, of: Expr): Expr => expr(stages.window(`${name}(${of}) ${over([number])}`), of.type);
    const value = stages.hold(
      structOf([
        ["start", edge("min", start)],
        ["end", edge("max", end)],
      ]),
    );
    const columns = [...withoutCopies(rows.columns), { name: SESSION, value }];
    return { select: rest, rows: { sql: stages.around(rows.sql), columns } };
  });
}
