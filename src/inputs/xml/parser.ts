import { SaxesParser } from "saxes";
import { checkRecordSize, MAX_NESTING, overLimit } from "../../data/limits.js";

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  /** Text and elements, in order. */
  readonly content: (XmlElement | string)[];
  readonly line: number;
}

export const localName = (name: string): string => name.slice(name.indexOf(":") + 1);

export function childrenOf({ content }: XmlElement, name?: string): XmlElement[] {
  return content.filter(
    (part): part is XmlElement => typeof part !== "string" && (!name || localName(part.name) === name),
  );
}

export function textIn(element: XmlElement | undefined): string {
  return element?.content.filter((part) => typeof part === "string").join("") ?? "";
}

/**
 * The outermost elements that `wanted` picks, each whole, in batches. The root is at depth 0, and there may be several.
 * A DOCTYPE is passed over unread, so no entity can name a file or expand; using one is an error.
 */
export async function* xmlElements(
  chunks: AsyncIterable<string>,
  file: string,
  wanted: (name: string, depth: number) => boolean,
): AsyncGenerator<XmlElement[]> {
  const parser = new SaxesParser();
  const open: XmlElement[] = [];
  const finished: XmlElement[] = [];
  let [depth, released] = [0, 0];
  const addText = (text: string): void => void open.at(-1)?.content.push(text);
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("opentag", ({ name, attributes }) => {
    if (depth > MAX_NESTING) throw overLimit(file, `line ${parser.line} nests more than ${MAX_NESTING} deep`);
    if (open.length === 0) released = parser.position;
    if (open.length > 0 || wanted(name, depth)) {
      const element = { name, attributes, content: [], line: parser.line };
      open.at(-1)?.content.push(element);
      open.push(element);
    }
    depth++;
  });
  parser.on("closetag", () => {
    depth--;
    const element = open.pop();
    if (element && open.length === 0) finished.push(element);
  });
  parser.on("error", ({ message }) => {
    if (/only one root/.test(message)) return;
    const what = message
      .replace(/^\d+:\d+: |\.$/g, "")
      .replace("undefined entity", "it uses an entity other than XML's own five");
    throw new Error(`line ${parser.line}: ${what}`);
  });
  let size = 0;
  for await (const chunk of chunks) {
    parser.write(size === 0 ? chunk.replace(/^\s+(?=<\?xml)/, "") : chunk);
    size += chunk.length;
    checkRecordSize(size - released, file, open[0]?.line ?? parser.line);
    yield finished.splice(0);
  }
  parser.close();
}
