import { Fraction, looseJson } from "../../data/loose-values.js";
import { Problems, throwFirstError } from "../../diagnostics/problems.js";
import type { Expression } from "../../plan/expression.js";
import { child, type Node, pairsOf, type Scalar, textOf } from "../yaml/node.js";
import { parseYaml } from "../yaml/parse.js";

export const NOTHING: Expression = { kind: "nothing" };

export function literal(value: null | boolean | number | bigint | string): Expression {
  return { kind: "literal", value };
}

export function recordOf(entries: Iterable<readonly [string, Expression]>): Expression & { kind: "record" } {
  return { kind: "record", entries: [...new Map(entries)] };
}

/** JSON's null, booleans and numbers. Undefined for text. */
export function nonText({ source: { text }, plain, isNull }: Scalar): Expression | undefined {
  if (isNull) return literal(null);
  if (plain && /^(true|false)$/.test(text)) return literal(text === "true");
  if (!plain || !/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(text)) return undefined;
  if (/[.e]/i.test(text)) return { kind: "cast", to: "double", value: literal(text) };
  return literal(Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
}

/** For `{className, object}`: those two. */
export function typedValue(node: Node): { className: string; object: Node } | undefined {
  const [className, object] = [textOf(child(node, "className")), child(node, "object")];
  return className !== undefined && object?.kind === "mapping" ? { className, object } : undefined;
}

/** The node as an expression, with each text in it read by `ofText`. A typed value is its plain object. */
export function structureOf(node: Node, ofText: (text: string) => Expression = literal): Expression {
  if (node.kind === "scalar") return nonText(node) ?? ofText(node.source.text);
  if (node.kind === "list") return { kind: "list", items: node.items.map((item) => structureOf(item, ofText)) };
  return recordOf(entriesOf(typedValue(node)?.object ?? node, ofText));
}

export function entriesOf(node: Node | undefined, ofText?: (text: string) => Expression): [string, Expression][] {
  return pairsOf(node).map(({ key, value }) => [key, structureOf(value, ofText)]);
}

/** The node as `JSON.parse` would give it, but with every number exact. */
export function dataOf(node: Node): unknown {
  if (node.kind === "list") return node.items.map(dataOf);
  if (node.kind === "mapping") return Object.fromEntries(node.pairs.map(({ key, value }) => [key, dataOf(value)]));
  const value = nonText(node);
  if (!value) return node.source.text;
  return value.kind === "literal" ? value.value : new Fraction(node.source.text, "double");
}

function significantDigits(number: string): string {
  return number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
}

/** A JSON number with a fraction is a double, as in the original. */
export function warnOfRounding(node: Node, problems: Problems): void {
  for (const part of partsOf(node)) warnOfRounding(part, problems);
  if (node.kind !== "scalar" || nonText(node)?.kind !== "cast") return;
  const { text } = node.source;
  if (significantDigits(text) === significantDigits(String(Number(text)))) return;
  problems.warn("rounded-number", `${text} is a double, and becomes ${Number(text)}`, {
    at: node.at,
    hint: 'to keep its digits, write it in quotes, and give the parameter "type": "bigdecimal"',
  });
}

export function partsOf(node: Node): readonly Node[] {
  return node.kind === "list" ? node.items : pairsOf(node).map(({ value }) => value);
}

/** One JSON document, which `file` names in positions. It throws if the text is none. */
export function parseDocument(text: string, file: string): Node {
  const problems = new Problems();
  const [document] = parseYaml(text, file, undefined, problems) ?? [];
  if (!document && !problems.hasErrors) problems.error("unknown-format", `${file} is empty`);
  throwFirstError(problems);
  return document as Node;
}

/** What users' code gave as a document: its text, or its data. */
export function documentOf(given: unknown, file: string): Node {
  return parseDocument(typeof given === "string" ? given : looseJson(given), file);
}
