import { child, type Node } from "../yaml/node.js";

export function isTaskText(text: string, file: string): boolean {
  if (/\.ini$/i.test(file)) return true;
  return !/\.(ya?ml|json)$/i.test(file) && /^[ \t\f]*([^\s#!="]*\.)?task\.operations[=:\s]/m.test(text);
}

export function isTaskDocument(document: Node): boolean {
  return child(document, "op")?.kind === "list" && ["sink", "tee", "ds"].some((key) => child(document, key));
}
