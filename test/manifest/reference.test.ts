import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { pages } from "../../scripts/docs/pages.js";
import { manifestJsonSchema } from "../../src/manifest/flare/json-schema.js";
import { load, withAction, withOutput } from "./support.js";

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8");
const examplesIn = (path) => [...read(path).matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
const validate = new Ajv({ strict: false, code: { optimize: false } }).compile(manifestJsonSchema());
const withSteps = (...steps) => JSON.stringify({ job: { steps: [{ sequence: steps }] } });

test.each(Object.keys(pages))("%s is current: npm run docs", async (path) => {
  expect(read(path)).toBe(await pages[path]());
});

test("the documented manifests and function calls load, and fit the JSON Schema", async () => {
  const steps = examplesIn("docs/functions.md").flatMap((text) => parse(text));
  const texts = [...examplesIn("docs/manifest.md"), withSteps(...steps.map((step) => ({ name: "s", ...step })))];
  for (const text of [...texts, read("test/manifest/untidy.yaml")]) {
    expect((await load(text)).problems).toEqual([]);
    expect(validate(parse(text)) || validate.errors).toBe(true);
  }
});

test.each([
  withOutput("options: {saveMode: apend}"),
  withOutput("isStream: maybe"),
  withAction("{name: delete_from_dataset}"),
  withAction("{name: vacuum}"),
  withSteps({ name: "a", sql: "x", functions: [{ name: "hash", column: "c", algo: "crc" }] }),
  "workflow: {dag: [{name: a, spec: {stackSpec: {job: {inputs: [{dataset: a}]}}}}]}",
])("the JSON Schema rejects %s", (text) => {
  expect(validate(parse(text))).toBe(false);
});
