import type { Node } from "@xmldom/xmldom";
import xpath from "xpath";
import { BOOLEAN, type DataType, DOUBLE, STRING } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { messageOf, unsupported } from "../../diagnostics/errors.js";
import type { ColumnFunction } from "../registry.js";
import { documentReader } from "./documents.js";
import { badArgument, remembered, rowFunction } from "./row-function.js";
import { parseXml, xmlReader } from "./xml-rows.js";

/** The library's `parse` is documented, but missing from its types. */
interface Query {
  evaluateString(context: object): string;
  evaluateNumber(context: object): number;
  evaluateBoolean(context: object): boolean;
  select(context: object): Node[];
}

const queries = remembered((path) => (xpath as unknown as { parse(path: string): Query }).parse(path));

/** Spark matches a name whatever its prefix. */
function documentOf(xml: string): Node {
  const root = parseXml(xml);
  if (!root) throw badArgument(`this is not well-formed XML: ${xml.slice(0, 200)}`);
  for (const element of [root, ...root.getElementsByTagName("*")]) {
    for (const node of [element, ...element.attributes]) Object.assign(node, { prefix: null, namespaceURI: null });
  }
  return root.ownerDocument ?? root;
}

function evaluating(returns: DataType, evaluate: (query: Query, context: object) => Value): ColumnFunction {
  return rowFunction([STRING, STRING], returns, (xml: string, path: string) => {
    if (!xml || !path) return null;
    // Spark reads XML without namespaces, and a prefix in a path then matches nothing.
    if (/(?<![:\w-])[\w-]+:[\w*]/.test(path.replace(/'[^']*'|"[^"]*"/g, "")))
      throw unsupported("a namespace prefix in an XPath", { hint: "leave the prefix out" });
    const node = documentOf(xml);
    try {
      return evaluate(queries(path), { node });
    } catch (error) {
      throw badArgument(`the XPath "${path}" cannot be evaluated: ${messageOf(error)}`);
    }
  });
}

export const functions: Record<string, ColumnFunction> = {
  firn_from_xml: documentReader("XML", xmlReader),
  firn_xpath_nodes: evaluating({ kind: "array", element: STRING }, (query, context) =>
    query.select(context).map((node) => node.nodeValue ?? null),
  ),
  firn_xpath_string: evaluating(STRING, (query, context) => query.evaluateString(context)),
  firn_xpath_number: evaluating(DOUBLE, (query, context) => query.evaluateNumber(context)),
  firn_xpath_boolean: evaluating(BOOLEAN, (query, context) => query.evaluateBoolean(context)),
};
