import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { Problems } from "../../src/diagnostics/problems.js";
import { redact } from "../../src/diagnostics/secrets.js";
import { positionAt } from "../../src/diagnostics/source-text.js";
import { parseYaml } from "../../src/manifest/yaml/parse.js";
import { load } from "./support.js";

const withSql = (sql) => `version: &q select HERE\njob:\n  steps:\n  - sequence:\n    - name: a\n      ${sql}\n`;
const sourceOf = ({ job }) => job.steps[0].body.sql.source;

test.each([
  ["sql: select HERE", "job.yaml:6:19"],
  ["sql: select\n        a,\n\n          HERE", "job.yaml:9:11"],
  ["sql: 'select ''a'', HERE'", "job.yaml:6:27"],
  ['sql: "select\\n\\"\\u00e9\\U0001F600\\x20\\\n        \\tHERE"', "job.yaml:7:11"],
  ["sql: | # note\n        select\n          a, HERE\n", "job.yaml:8:14"],
  ["sql: >-\n        select\n        a, HERE\n", "job.yaml:8:12"],
  ["sql: !!str &s select HERE", "job.yaml:6:28"],
  ["sql: *q", "job.yaml:1:20"],
  ["<<: {sql: *q}", "job.yaml:1:20"],
  ["sql: select ${LINES}, HERE", "job.yaml:6:29"],
  ["sql: select ${INNER}", "job.yaml:6:19"],
  ["sqlFile: q.sql", "q.sql:2:10"],
])("%j maps back to %s", async (sql, place) => {
  const variables = { LINES: "a,\nb", INNER: "x\n  HERE" };
  const source = sourceOf(await load(withSql(sql), { variables, files: { "q.sql": "\ufeffselect\r\n $LINES, HERE" } }));
  const { file, line, column } = positionAt(source, source.text.indexOf("HERE"));
  expect(`${file}:${line}:${column}`).toBe(place);
});

test("in every scalar style, each letter maps to that letter in the file", () => {
  const word = fc.constantFrom(
    "A",
    "BC",
    "Ü",
    " ",
    "  ",
    "\n",
    "\n\n",
    "\t",
    "'",
    '"',
    "\\",
    "#",
    ": ",
    "😀",
    "\u0007",
    "DEFGHIJKLM",
  );
  const style = fc.constantFrom("PLAIN", "QUOTE_SINGLE", "QUOTE_DOUBLE", "BLOCK_LITERAL", "BLOCK_FOLDED");
  fc.assert(
    fc.property(fc.array(word, { maxLength: 40, size: "max" }), style, (words, defaultStringType) => {
      const file = stringify(
        { k: words.join("") },
        { defaultStringType, defaultKeyType: "PLAIN", lineWidth: 24, minContentWidth: 5 },
      );
      const { source } = parseYaml(file, "f", {}, new Problems())[0].pairs[0].value;
      for (const { 0: letter, index } of source.text.matchAll(/[A-MÜ]/g)) {
        const { line, column } = positionAt(source, index);
        expect(file.split("\n")[line - 1][column - 1]).toBe(letter);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

const CLEAN = withSql("sql: |\n        select 'é'\n        from t");
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["a byte-order mark", `\ufeff${CLEAN}`],
  ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
  ["CR", CLEAN.replaceAll("\n", "\r")],
  ["UTF-16LE", utf16(`\ufeff${CLEAN}`)],
  ["UTF-16BE", utf16(`\ufeff${CLEAN}`).swap16()],
  ["UTF-16 with no mark", utf16(CLEAN)],
])("a file with %s reads as the clean one", async (_, content) => {
  const source = sourceOf(await load(content));
  expect(source.text).toBe("select 'é'\nfrom t\n");
  expect(positionAt(source, 11)).toMatchObject({ line: 8, column: 9 });
});

const bomb = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(10).fill(`*a${n}`)}]`).join("\n");

test.each([
  ["Latin-1", Buffer.from(CLEAN, "latin1"), "7:17 error bad-encoding"],
  ["nothing", "# a comment\n", "1:1 error unknown-format"],
  ["another tool's keys", "services: {}", "1:1 error unknown-format"],
  ["a tab for an indent", "job:\n\tinputs: []", "2:1 error yaml-syntax"],
  ["an alias of itself", "job: &a [*a]", "1:10 error yaml-syntax"],
  ["a test that YAML takes for a tag", "job: !flag x", "1:12 error yaml-syntax"],
  ["9 MiB", `#${"x".repeat(9 * 2 ** 20)}`, "1:1 error limit-exceeded"],
  ["deep nesting", `job: ${"[".repeat(100_000)}`, "1:107 error limit-exceeded"],
  ["aliases that multiply", `a0: &a0 x\n${bomb}`, "7:10 error limit-exceeded"],
])("a file with %s is refused", async (_, content, problem) => {
  expect((await load(content)).brief).toEqual([problem]);
});

test("variables are substituted inside strings, and other dollars survive", async () => {
  const variables = { A: "x: {y}", EMPTY: "", _: "shell", B: "${A}" };
  const loaded = await load(
    withSql("sql: ${A} $A $B ${EMPTY:-d} $${A} $1 $.p t$files $|k| $_ $constructor ${{x}} a$"),
    { variables },
  );
  expect(sourceOf(loaded).text).toBe("x: {y} x: {y} ${A} d ${A} $1 $.p t$files $|k| $_ $constructor ${{x}} a$");
});

test("the values of secret variables and settings are masked from then on", async () => {
  await load(
    "job: {inputs: [{name: a, dataset: '${DB_TOKEN}', options: {Password: plain-words, user: anyone, db_pwd: short-name, PWD: folder}}]}",
    {
      variables: { DB_TOKEN: "from-the-env" },
    },
  );
  expect(redact("from-the-env plain-words short-name anyone folder")).toBe("*** *** *** anyone folder");
});

test.each([
  ["name:\u00a0a\njob: {}", "U+00A0"],
  ["```yaml\njob: {}\n```", "```"],
])("a syntax error names what pasting left behind: %j", async (text, cause) => {
  expect((await load(text)).problems).toMatchObject([{ code: "yaml-syntax", hint: expect.stringContaining(cause) }]);
});
