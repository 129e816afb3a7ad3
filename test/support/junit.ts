import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SaxesParser } from "saxes";

/** The totals and cases of a JUnit file. The parser is strict, and throws on all that XML 1.0 forbids. */
export function readJunit(...path: string[]) {
  const found = { totals: {}, cases: [] };
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    if (name === "testsuites") found.totals = { ...attributes };
    else if (name === "testcase") found.cases.push({ ...attributes, text: "" });
    else if (/^(failure|error|skipped)$/.test(name))
      Object.assign(found.cases.at(-1), { outcome: name, ...attributes });
  });
  parser.on("text", (text) => {
    if (found.cases.length > 0) found.cases.at(-1).text += text;
  });
  parser.write(readFileSync(join(...path), "utf8")).close();
  return found;
}
