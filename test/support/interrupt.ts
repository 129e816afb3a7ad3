import { expect, vi } from "vitest";
import { Load } from "../../src/runner/loads/load.js";

/** Runs the job until just after a step, by default its first commit. That leaves on disk what a kill would. */
export async function interrupt(lake, step = "notePublished") {
  const original = Load.prototype[step];
  const spy = vi.spyOn(Load.prototype, step).mockImplementation(async function (...args) {
    await original.apply(this, args);
    throw new Error("interrupted");
  });
  expect((await lake.attempt()).problems.at(-1).message).toContain("interrupted");
  spy.mockRestore();
}
