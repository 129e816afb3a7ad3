import { invalid } from "../../diagnostics/errors.js";

export const GLOB_MARK = /[*?[{]/;

const TOKEN = /\\(.)|\*\*\/|\[[!^]?[^\]]+\]|./gs;
const WILDCARDS: Readonly<Record<string, string>> = { "**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]" };

/** Hadoop's patterns (`*`, `?`, `[a-c]`, `[^a]`, `{a,b}`), and two stars for any depth of folders. */
export function globPattern(glob: string): RegExp {
  let depth = 0;
  const source = glob.replace(/\*{3,}/g, "**").replace(TOKEN, (token: string, escaped?: string) => {
    if (token.startsWith("[") && token.length > 1) return token.replace(/^\[!/, "[^");
    if (token === "{") depth++;
    if (depth > 0 && "{,}".includes(token)) {
      if (token === "}") depth--;
      return token === "{" ? "(?:" : token === "," ? "|" : ")";
    }
    return WILDCARDS[token] ?? (escaped ?? token).replace(/[\\^$.*+?()[\]{}|]/, "\\$&");
  });
  try {
    return new RegExp(`^${source}$`, "s");
  } catch (cause) {
    throw invalid("bad-option", `"${glob}" is not a valid file pattern`, { cause });
  }
}
