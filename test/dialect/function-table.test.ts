import { expect, test } from "vitest";
import { topics } from "../../src/dialect/functions/registry.js";

const INTRODUCTION = `# SQL functions

Generated from the function table by \`npm run docs:functions\`. Each function gives what Spark 4.1 gives, in and out of
ANSI mode; one that is not listed is refused. [Differences and limits](sql-testing.md#known-differences).
`;

const code = (text) => `\`${text.replaceAll("|", "\\|")}\``;
const all = topics.flatMap(({ category, functions }) => functions.map((entry) => ({ ...entry, category })));
const headingOf = ({ flavour, category }) =>
  flavour === "trino"
    ? "Trino, in `query` inputs"
    : category.replace(/^(csv|json|url|xml)$|^./, (s) => s.toUpperCase());

function section(heading) {
  const rows = all
    .filter((entry) => headingOf(entry) === heading)
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ signature, aliases = [] }) => `| ${code(signature)} | ${aliases.map(code).join(", ")} |\n`);
  return `\n## ${heading}\n\n| Function | Other names |\n|---|---|\n${rows.join("")}`;
}

test("docs/sql-functions.md is current; npm run docs:functions rewrites it", async () => {
  const page = INTRODUCTION + [...new Set(all.map(headingOf))].sort().map(section).join("");
  await expect(page).toMatchFileSnapshot("../../docs/sql-functions.md");
});

test("no name is declared twice", () => {
  const names = all.flatMap(({ name, aliases = [], flavour = "" }) => [name, ...aliases].map((n) => `${n} ${flavour}`));
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
