import { DOMParser, type Element, Node, onWarningStopParsing } from "@xmldom/xmldom";
import { type DataType, isFloating, sameName } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { ReadingPlan } from "../../dialect/documents/reading.js";
import { fieldsOf } from "../../dialect/expressions/expr.js";
import { type Outcome, type Packed, packedCell } from "./documents.js";

/** The root element, or undefined if the text is not well formed. */
export function parseXml(xml: string): Element | undefined {
  if (xml.includes("<!ENTITY")) throw unsupported("XML that declares entities");
  try {
    return (
      new DOMParser({ onError: onWarningStopParsing }).parseFromString(xml, "text/xml").documentElement ?? undefined
    );
  } catch {
    return undefined;
  }
}

/** An element's children, and the trimmed texts between them. */
function contentOf(element: Element): (Element | string)[] {
  const content: (Element | string)[] = [];
  let text = "";
  for (const node of element.childNodes) {
    if (node.nodeType === Node.TEXT_NODE || node.nodeType === Node.CDATA_SECTION_NODE) {
      text += node.nodeValue;
      continue;
    }
    content.push(text.trim(), node.nodeType === Node.ELEMENT_NODE ? (node as Element) : "");
    text = "";
  }
  return [...content, text.trim()].filter(Boolean);
}

type Row = Record<number, Packed>;

export function xmlReader(plan: ReadingPlan): (text: string) => Outcome {
  const { attributeprefix = "_", valuetag = "_VALUE" } = plan.options;

  function fromText(text: string, type: DataType): Packed | undefined {
    if (text === "") return type.kind === "string" ? "" : null;
    if (isFloating(type) && !/^([+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|NaN|[+-]?Infinity)$/.test(text)) {
      // Spark would take the number that the text starts with.
      if (/^-?[\d.,]/.test(text) && !/^\d+[dDfF]$/.test(text))
        throw unsupported(`reading "${text}" in XML as a number`, { hint: "read it as a string" });
      if (!/^\d/.test(text)) return undefined;
    }
    if (type.kind === "date" && !plan.options.dateformat && !/^\d{4}-\d\d-\d\d$/.test(text)) return undefined;
    return type.kind === "boolean" && /^[01]$/.test(text) ? String(text === "1") : packedCell(text, type, plan);
  }

  function packed(source: Element | string, type: DataType): Packed | undefined {
    if (typeof source === "string") return fromText(source, type);
    const row: Row = {};
    if (type.kind === "struct") return fill(row, source, type) ? row : undefined;
    const content = contentOf(source);
    if (content.every((part) => typeof part === "string")) return fromText(content.join(""), type);
    throw unsupported(`reading <${source.tagName}>, which holds other elements, as a simple value`, {
      hint: "give it a struct type",
    });
  }

  /** False if it stopped at a value that does not fit. What came before stays in the row. */
  function fill(row: Row, element: Element, type: DataType): boolean {
    const attributes = [...element.attributes].map(
      ({ name, value }) => [attributeprefix + name, value.trim()] as const,
    );
    const children = contentOf(element).map(
      (part) => [typeof part === "string" ? valuetag : part.tagName, part] as const,
    );
    return [...attributes, ...children].every(([name, source]) => {
      const place = fieldsOf(type).findIndex((field) => sameName(field.name, name));
      const wanted = fieldsOf(type)[place]?.type;
      if (!wanted) return true;
      const items = wanted.kind === "array" ? ((row[place] ?? []) as Packed[]) : undefined;
      const value = packed(source, wanted.kind === "array" ? wanted.element : wanted);
      if (value === undefined) return false;
      items?.push(value);
      row[place] = items ?? value;
      return true;
    });
  }

  return (text) => {
    const [row, root] = [{}, parseXml(text)];
    const malformed = !(root && fill(row, root, plan.type));
    if (root && malformed && fieldsOf(plan.type).some(({ name }) => name === valuetag)) {
      throw unsupported(`a value that does not fit its type, in XML whose schema has ${valuetag} at the top,`);
    }
    return { malformed, value: row };
  };
}
