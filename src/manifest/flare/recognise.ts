import { child, type Node, textOf } from "../yaml/node.js";

const TOP_KEYS = ["workflow", "bundle", "depot", "lakehouse", "instance-secret", "stackSpec", "flare", "job"];

export function isFlare(document: Node): boolean {
  const type = textOf(child(document, "type"))?.toLowerCase();
  return TOP_KEYS.some((key) => key === type || child(document, key) !== undefined);
}
