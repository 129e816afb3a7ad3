/** A Java regular expression cut at its capturing groups and back-references. */
export type RegexPart =
  | { readonly kind: "other"; readonly text: string }
  | { readonly kind: "group"; readonly text: string; readonly name?: string }
  | { readonly kind: "reference"; readonly text: string; readonly index?: number };

const PART = /\\Q[\s\S]*?(?:\\E|$)|\\k<\w+>|\\[\s\S]|\[\^?\]?|\(\?P?<(\w+)>|\(\??|[\s\S]/g;

export function regexParts(pattern: string): RegexPart[] {
  let classDepth = 0;
  return [...pattern.matchAll(PART)].map(([text, name]): RegexPart => {
    if (text.startsWith("[")) classDepth++;
    else if (text === "]" && classDepth > 0) classDepth--;
    else if (classDepth === 0) {
      if (text === "(" || name !== undefined) return { kind: "group", text, name };
      if (/^\\[1-9]$/.test(text)) return { kind: "reference", text, index: Number(text.slice(1)) };
      if (text.startsWith("\\k<")) return { kind: "reference", text };
    }
    // An open quotation would swallow whatever is put after the pattern.
    return { kind: "other", text: text.startsWith("\\Q") && !text.endsWith("\\E") ? `${text}\\E` : text };
  });
}
