import { test } from "vitest";
import { jobCases, runCase } from "../support/job-cases.js";

test.each(jobCases)("%s", async (name) => {
  await runCase(name);
});
