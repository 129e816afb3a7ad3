import { basename } from "node:path";
import { child, type Node } from "../yaml/node.js";

export function isFlows(document: Node): boolean {
  const has = (key: string): boolean => child(document, key) !== undefined;
  return has("detectors") || (has("sources") && has("sinks"));
}

/** streamevmon ships its flows.yaml with nothing but comments, which stands for its built-in flow. */
export function isBlankFlows(text: string, file: string): boolean {
  return basename(file) === "flows.yaml" && text.split("\n").every((line) => /^\s*(#|---\s*$|$)/.test(line));
}
