import type { DataType } from "../../data/types.js";
import { booleanOption, type Options, textOption } from "../../plan/options.js";
import { localName, type XmlElement } from "./parser.js";

/** An element as Spark sees it: attributes, children and its own text are all members, and any may repeat. */
export interface XmlValue {
  /** Absent when the element has only text. */
  readonly members?: ReadonlyMap<string, readonly XmlValue[]>;
  readonly text: string | null;
  readonly element?: XmlElement;
}

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", '"': "&quot;" };

export function innerXml({ content }: XmlElement): string {
  return content
    .map((part) =>
      typeof part === "string" ? part.replace(/[&<]/g, (mark) => ENTITIES[mark] ?? mark) : outerXml(part),
    )
    .join("");
}

export function outerXml(element: XmlElement): string {
  const attributes = Object.entries(element.attributes).map(
    ([name, value]) => ` ${name}="${value.replace(/[&<"]/g, (mark) => ENTITIES[mark] ?? mark)}"`,
  );
  return `<${element.name}${attributes.join("")}>${innerXml(element)}</${element.name}>`;
}

export class XmlMapping {
  readonly valueTag: string;
  private readonly prefix: string;
  private readonly nullValue?: string;
  private readonly hasAttributes: boolean;
  private readonly trims: boolean;
  readonly nameOf: (name: string) => string;

  constructor(options: Options) {
    this.valueTag = textOption(options, "valueTag") ?? "_VALUE";
    this.prefix = textOption(options, "attributePrefix") ?? "_";
    this.nullValue =
      textOption(options, "nullValue") ?? (booleanOption(options, "treatEmptyValuesAsNulls") ? "" : undefined);
    this.hasAttributes = !booleanOption(options, "excludeAttribute");
    this.trims = booleanOption(options, "ignoreSurroundingSpaces") ?? true;
    this.nameOf = booleanOption(options, "ignoreNamespace") ? localName : (name) => name;
  }

  read(element: XmlElement): XmlValue {
    const members = new Map<string, XmlValue[]>();
    const add = (name: string, value: XmlValue): void =>
      void (members.get(name)?.push(value) ?? members.set(name, [value]));
    for (const [name, text] of this.hasAttributes ? Object.entries(element.attributes) : []) {
      if (!/^xmlns(:|$)/.test(name)) add(this.prefix + this.nameOf(name), this.leaf(text));
    }
    const texts = [""];
    for (const part of element.content) {
      if (typeof part === "string") texts[texts.length - 1] += part;
      else {
        add(this.nameOf(part.name), this.read(part));
        texts.push("");
      }
    }
    const own = this.leaf(texts.join(""));
    if (members.size === 0) return own;
    for (const text of texts.filter((text) => text.trim())) add(this.valueTag, this.leaf(text));
    return { members, element, text: texts.length === 1 ? own.text : innerXml(element) };
  }

  /** The members of a value that is read as a struct: bare text is its `valueTag`. */
  membersOf(value: XmlValue): ReadonlyMap<string, readonly XmlValue[]> {
    return value.members ?? new Map(value.text?.trim() ? [[this.valueTag, [value]]] : []);
  }

  /** JSON with strings for leaves. What cannot be of the type is left in a form that the typing rejects and counts. */
  toJson(values: readonly XmlValue[], type: DataType): unknown {
    const [value] = values;
    if (!value) return null;
    if (type.kind === "array") return values.map((item) => this.toJson([item], type.element));
    if (values.length > 1)
      return type.kind === "string" ? values.map(({ text }) => text).at(-1) : values.map(({ text }) => text);
    if (type.kind === "string") return value.text;
    if (type.kind !== "struct" && type.kind !== "map") return value.text?.trim() ? value.text : null;
    const members = this.membersOf(value);
    if (
      !value.members &&
      (members.size === 0 || (type.kind === "struct" && !type.fields.some(({ name }) => name === this.valueTag)))
    ) {
      return members.size === 0 ? null : value.text;
    }
    const fields =
      type.kind === "struct" ? type.fields : [...members.keys()].map((name) => ({ name, type: type.value }));
    return Object.fromEntries(
      fields.map((field) => [field.name, this.toJson(members.get(field.name) ?? [], field.type)]),
    );
  }

  private leaf(written: string): XmlValue {
    const text = this.trims ? written.trim() : written;
    return { text: text === this.nullValue ? null : text };
  }
}
