import { unsupported } from "../../diagnostics/errors.js";
import type { CallNode, Expression, Select } from "../syntax/tree.js";

import { badSql, type Context } from "./context.js";

const NAME = "window";

/** The same for two calls that are written alike. */
function spelling(call: CallNode): string {
  return JSON.stringify(call, (key, value) =>
    key === "at" || key === "end" || typeof value === "bigint" ? undefined : value,
  ).toLowerCase();
}

/**
 * A time may fall into several windows, so `window(…)` makes rows. It moves to a LATERAL VIEW, whose column takes
 * its place wherever it was called.
 */
export function withTimeWindow(select: Select, context: Context): Select {
  const calls: CallNode[] = [];
  const replaced = (node: Expression): Expression => {
    if (node.kind !== "call")
      return "operand" in node && node.operand ? { ...node, operand: replaced(node.operand) } : node;
    if (node.name !== NAME) return { ...node, args: node.args.map(replaced) };
    calls.push(node);
    return { kind: "name", parts: [NAME], at: node.at, end: node.at };
  };
  const { from, groupBy, having } = select;
  const rewritten = {
    ...select,
    items: select.items.map(replaced),
    groupBy: groupBy && { ...groupBy, keys: groupBy.keys === "all" ? groupBy.keys : groupBy.keys.map(replaced) },
    having: having && replaced(having),
  };
  const [call] = calls;
  if (!call) return select;
  return context.at(call, () => {
    if (!from || new Set(calls.map(spelling)).size > 1)
      throw badSql("window needs a FROM, and a SELECT can have only one such window");
    if (select.items.some((item) => item.kind === "star" && item.qualifier.length === 0)) {
      throw unsupported("window beside a bare *", { hint: "write the table's name before the *" });
    }
    const { at } = call;
    const view = { kind: "lateral-view", call, outer: false, alias: { columns: [NAME], at }, at } as const;
    return { ...rewritten, from: { kind: "chain", first: from, steps: [view], at } };
  });
}
