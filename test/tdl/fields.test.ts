import { expect, test } from "vitest";
import { op, task, taskFiles } from "./support.js";

const MARKS = ["a", "é", "😀", " ", '"', "\\", ",", "|", "^", "]", "-", "\t", "$1", "'"];

/** Fields, each spelt in one of the ways that the rules of reading allow. */
function records(delimiter: string) {
  let seed = delimiter.codePointAt(0);
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const some = (most, make) => Array.from({ length: below(most) }, make);
  const spelt = (field) => {
    const escaped = field.replaceAll("\\", "\\\\");
    if (!field.includes(delimiter) && below(2)) return escaped.replaceAll('"', '\\"');
    return `"${escaped.replaceAll('"', () => (below(2) ? '""' : '\\"'))}"`;
  };
  return Array.from({ length: 300 }, () => {
    const fields = ["a", ...some(5, () => some(4, () => MARKS[below(MARKS.length)]).join(""))];
    return { fields, line: fields.map(spelt).join(delimiter) };
  });
}

test("every field survives being read, whatever the delimiter", async () => {
  const delimiters = [",", "|", "^", "]", "-", "é", "😀", "'", " "];
  const sinks = delimiters.map((delimiter, index) => [
    `s${index}`,
    ["", ...records(delimiter).map(({ line }) => line)],
  ]);
  const keys = delimiters.map(
    (mark, index) => `ds.input.delimiter.s${index}=${mark}\n${op(`o${index}`, "arrangeColumns", `s${index}`)}`,
  );
  const saved = await task(taskFiles(Object.fromEntries(sinks), "o*", ...keys)).saved();
  const written = (field) => (/[,"]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field);
  for (const [index, delimiter] of delimiters.entries())
    expect(saved[`o${index}`], delimiter).toEqual(
      records(delimiter)
        .map(({ fields }) => fields.map(written).join())
        .sort(),
    );
});
