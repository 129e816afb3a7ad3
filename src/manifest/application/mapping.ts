import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { CastType, Expression, StoredPart, TemplatePart } from "../../plan/expression.js";
import type { Node } from "../yaml/node.js";
import { literal, NOTHING, nonText, parseDocument, structureOf, warnOfRounding } from "./values.js";

const PREFIX = /[!$?@#&%]/;
const EMBEDDED = /([!$?@#&%]\{.*?\})/;

function stored(part: StoredPart): (path: string[]) => Expression {
  return (path) =>
    part !== "whole" && path[0]?.toLowerCase() === "laststepid"
      ? { kind: "previous", part, path: path.slice(1) }
      : { kind: "stored", part, path };
}

const REFERENCES = new Map<string, (path: string[]) => Expression>([
  ["!", (path) => ({ kind: "variable", path })],
  ["$", stored("whole")],
  ["?", (path) => ({ kind: "indirect", value: stored("whole")(path) })],
  ["@", stored("value")],
  ["#", stored("named")],
  ["&", (path) => ({ kind: "routine-named", id: path.join(".") })],
  ["%", (path) => ({ kind: "credential", path })],
]);

const CASTS = new Map<string, CastType>([
  ...(["string", "boolean", "byte", "short", "int", "long", "bigint", "float", "double"] as const).map(
    (type) => [type, type] as const,
  ),
  ["integer", "int"],
  ["bigdecimal", "decimal"],
]);

function referenceIn(text: string): Expression | undefined {
  return REFERENCES.get(text.charAt(0))?.(text.slice(1).split("."));
}

/** A glob or a regular expression may start like JSON, and stays text. */
function jsonIn(text: string): Expression | undefined {
  try {
    JSON.parse(text);
    return structureOf(parseDocument(text, "a value"));
  } catch {
    return undefined;
  }
}

function choiceOf(text: string): Expression {
  if (!EMBEDDED.test(text)) {
    if (text === "") return NOTHING;
    return referenceIn(text) ?? (/^[[{]/.test(text) ? jsonIn(text) : undefined) ?? literal(text);
  }
  const parts = text.split(EMBEDDED).map((written, index): TemplatePart => {
    const reference = index % 2 === 1 ? referenceIn(written.charAt(0) + written.slice(2, -1)) : undefined;
    return { written, value: reference ?? literal(written) };
  });
  return { kind: "template", parts: parts.filter(({ written }) => written !== "") };
}

export function firstOf(choices: readonly Expression[]): Expression {
  return choices.length === 1 && choices[0] ? choices[0] : { kind: "first", choices };
}

/** `a || b || text`, where each choice is a reference, a text with references in braces, or a literal. */
export function parseMapping(text: string): Expression {
  return firstOf(text.split("||").map((choice) => choiceOf(choice.trim())));
}

/** The mapper changes some texts in ways that their authors rarely mean. */
function warnOfTraps(text: string, at: Position, problems: Problems): void {
  const hint = 'to pass the text as it stands, give the parameter "type": "script"';
  const choices = text.split("||").map((choice) => choice.trim());
  if (choices.slice(0, -1).some((choice) => choice !== "" && !PREFIX.test(choice.charAt(0))))
    problems.warn("cut-value", 'all that follows "||" is dropped from this value', { at, hint });
  else if (text !== "" && choices.every((choice) => choice.replace(PREFIX, "") === ""))
    problems.warn("cut-value", `the value ${JSON.stringify(text)} gives nothing`, { at, hint });
}

/** A parameter's value. Inside maps and lists, only texts that hold a prefix character are mapped. */
export function mappingOf(node: Node, type: string, problems: Problems): Expression {
  const mapped = (text: string): Expression => {
    warnOfTraps(text, node.at, problems);
    return parseMapping(text);
  };
  if (type === "bigdecimal" && node.kind === "scalar" && nonText(node)?.kind === "cast")
    return literal(node.source.text);
  warnOfRounding(node, problems);
  if (node.kind === "scalar") return structureOf(node, type === "script" ? literal : mapped);
  return structureOf(node, (text) => (PREFIX.test(text) ? mapped(text) : literal(text)));
}

export function converted(value: Expression, type: string): Expression {
  const to = CASTS.get(type);
  return to ? { kind: "cast", to, value } : value;
}
