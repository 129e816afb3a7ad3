import { afterAll, beforeAll, expect, test } from "vitest";
import { invalid } from "../../src/diagnostics/errors.js";
import { generatedText } from "../../src/diagnostics/source-text.js";
import { parseType } from "../../src/dialect/index.js";
import { expandMacros } from "../../src/dialect/macros.js";
import { stepFunctions } from "../../src/steps/registry.js";
import { geoCases, templateCases } from "../geo/cases.js";
import { edgeCases, examples } from "../steps/cases.js";
import { checkCase, titleOf } from "../steps/check-case.js";
import { sampled } from "../support/sample.js";
import { type Spark, startSpark } from "./peers/spark.js";

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
});
afterAll(() => spark?.stop());

/** As much of a session as step functions use, on Spark. A view is its query, with the views it reads as CTEs. */
const session = {
  async define({ source }, scope) {
    const views = [...scope].map(([name, view]) => `${name} AS (${view.query}\n)`);
    const query = views.length > 0 ? `WITH ${views} ${source.text}` : source.text;
    const { error, columns } = await spark.answer(`SELECT * FROM (${query}\n) LIMIT 0`);
    if (error) throw invalid(error.code, error.message);
    return { query, columns: columns.map(({ name, type }) => ({ name, type: parseType(generatedText(type)) })) };
  },
  async *rows({ query }) {
    yield await spark.rows(query);
  },
};

/** Those whose SQL no example has. */
const geoOnSpark = geoCases.filter(({ name, args }) => name === "proximity_join" || args.outputFormat || args.time);

function isPortable({ name, args }) {
  const declaration = stepFunctions.get(name);
  return !declaration.usesKernel && !declaration.embeddedOnly?.(declaration.args.parse(args));
}

test.each(sampled([...examples, ...edgeCases, ...geoOnSpark].filter(isPortable), 4).map((one) => [titleOf(one), one]))(
  "on Spark: %s",
  (_, one) => checkCase(one, session),
);

test("on Spark: the geo templates", async () => {
  const query = generatedText(`SELECT ${templateCases.map(([call]) => `CAST(${call} AS string)`)}`);
  const [row] = await spark.rows(expandMacros(query, "spark").text);
  expect(templateCases.map(([call], index) => [call, row[index]])).toEqual(templateCases);
});
