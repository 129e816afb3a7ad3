import { expect, test } from "vitest";
import { geoTopics } from "../../src/steps/geo/index.js";
import { stepFunctions } from "../../src/steps/registry.js";
import { testSession } from "../support/session.js";
import { edgeCases, examples } from "./cases.js";
import { checkCase, titleOf } from "./check-case.js";

test("Flare's 41 functions are there, and flatten_outer", () => {
  expect(stepFunctions.size - Object.values(geoTopics).flat().length).toBe(42);
});

test.each([...examples, ...edgeCases].map((one) => [titleOf(one), one]))("%s", async (_, one) => {
  await checkCase(one, (await testSession()).session);
});
