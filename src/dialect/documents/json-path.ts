import { type Json, JsonObject, jsonText } from "./json-tree.js";

/** A key, an index, or null for `[*]`. */
export type PathStep = string | number | null;

const STEP = /\[(?:\*|\s*(\d+))\]|\.\s*([^.[]+)|\s*\['\s*([^']+)\s*'\]/gy;

/** Undefined for a path that matches nothing, as one that is malformed does. */
export function parseJsonPath(path: string): PathStep[] | undefined {
  const steps = [...path.slice(1).matchAll(STEP)];
  const isWhole = path.startsWith("$") && steps.map(([text]) => text).join("") === path.slice(1);
  if (!isWhole || steps.some(([, , dotted, quoted]) => dotted?.startsWith("*") || quoted === "*")) return undefined;
  return steps.map(([, index, dotted, quoted]) => (index ? Number(index) : (dotted ?? quoted ?? null)));
}

/** A text is written bare or in quotes; `flat` also opens arrays. These rules are Hive's, which Spark keeps. */
type Style = "bare" | "quoted" | "flat";

interface Output {
  readonly pieces: string[];
  readonly asBytes: boolean;
}

function everyItem(items: Json[], path: readonly PathStep[], style: Style, output: Output): boolean {
  const flattens = path[0] === null;
  const unwrapsOne = !flattens && style !== "quoted";
  const inner = { pieces: [], asBytes: output.asBytes && !unwrapsOne };
  const innerStyle = flattens || style === "flat" ? "flat" : "quoted";
  const found = items.filter((item) => follow(item, flattens ? path.slice(1) : path, innerStyle, inner)).length;
  if (!unwrapsOne || found > 0)
    output.pieces.push(unwrapsOne && found === 1 ? inner.pieces.join() : `[${inner.pieces}]`);
  return found > 0;
}

function follow(value: Json, path: readonly PathStep[], style: Style, output: Output): boolean {
  const [step, ...rest] = path;
  if (step === undefined) {
    if (style === "flat" && Array.isArray(value))
      return value.filter((item) => follow(item, [], style, output)).length > 0;
    output.pieces.push(style === "bare" && typeof value === "string" ? value : jsonText(value, output.asBytes));
    return true;
  }
  if (typeof step === "string") {
    return (
      value instanceof JsonObject &&
      value.members.some(([name, item]) => name === step && item !== null && follow(item, rest, style, output))
    );
  }
  if (!Array.isArray(value)) return false;
  if (step === null) return everyItem(value, rest, style, output);
  const item = value[step];
  return item !== undefined && follow(item, rest, rest[0] === null ? "quoted" : style, output);
}

/** What `get_json_object` gives. */
export function textAtPath(document: Json, path: readonly PathStep[]): string | null {
  const output = { pieces: [], asBytes: true };
  return follow(document, path, "bare", output) ? output.pieces.join(" ") : null;
}
