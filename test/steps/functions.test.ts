import { expect, test } from "vitest";
import { stepFunctions } from "../../src/steps/registry.js";
import { testSession } from "../support/session.js";
import { edgeCases, examples } from "./cases.js";
import { checkCase, titleOf } from "./check-case.js";

test("Flare's 41 functions are there, and flatten_outer", () => {
  expect(stepFunctions.size).toBe(42);
});

// These need Spark functions that the dialect still refuses; the interop tier runs them on Spark.
const REFUSED = /^parse_as_json/;

test.each([...examples, ...edgeCases].filter(({ name }) => !REFUSED.test(name)).map((one) => [titleOf(one), one]))(
  "%s",
  async (_, one) => {
    await checkCase(one, (await testSession()).session);
  },
);
