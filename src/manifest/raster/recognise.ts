import { child, type Node, textOf } from "../yaml/node.js";

/** Loosely, so that a misspelt type gets a did-you-mean. */
export function isRasterPipeline(document: Node): boolean {
  if (document.kind !== "list") return false;
  const types = document.items.map((item) => textOf(child(item, "type")) ?? "");
  return types.length === 0 || types.some((type) => /^\w*band\.|\.(spatial|temporal)\./i.test(type));
}
