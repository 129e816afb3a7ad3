import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

const LONGEST = ["spark-engine", "iceberg", "differential", "install", "kafka", "step-functions", "queries", "bench"];

/** So that no long file is left to run alone at the end. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => LONGEST.toReversed().findIndex((name) => moduleId.endsWith(`/${name}.test.ts`));
    return files.toSorted((a, b) => rank(b) - rank(a));
  }
}

export default defineConfig({
  test: {
    include: ["test/interop/**/*.test.ts"],
    globalSetup: ["test/interop/peers/install.ts"],
    // Each file starts its own peers, and a JVM for each core is as much as a small machine bears.
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
