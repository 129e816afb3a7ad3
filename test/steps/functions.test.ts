import { expect, test } from "vitest";
import { detectorFunctions } from "../../src/steps/detectors/index.js";
import { geoTopics } from "../../src/steps/geo/index.js";
import { stepFunctions } from "../../src/steps/registry.js";
import { testSession } from "../support/session.js";
import { edgeCases, examples } from "./cases.js";
import { checkCase, titleOf } from "./check-case.js";

test("Flare's 41 functions are there, with flatten_outer and to_line", () => {
  expect(stepFunctions.size - Object.values(geoTopics).flat().length - detectorFunctions.length).toBe(43);
});

test.each([...examples, ...edgeCases].map((one) => [titleOf(one), one]))("%s", async (_, one) => {
  await checkCase(one, (await testSession()).session);
});
