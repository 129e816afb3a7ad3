/** HTML, SVG or XML that is known to be well formed. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

/** What XML 1.0 cannot hold even as a reference, and the marks that would turn the text around them. */
const UNWRITABLE = /(?![\t\n\r])[\p{Cc}\p{Cs}\ufffe\uffff\u202a-\u202e\u2066-\u2069]/gu;

function written(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(written).join("");
  if (content === false || content === undefined) return "";
  return String(content)
    .replace(UNWRITABLE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(/[&<>"'\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** Whatever is put in stays text, unless it was itself made by this tag. Attributes need their quotes. */
export function markup(strings: TemplateStringsArray, ...parts: readonly Content[]): Markup {
  return new Markup(strings.map((fixed, index) => fixed + written(parts[index])).join(""));
}
