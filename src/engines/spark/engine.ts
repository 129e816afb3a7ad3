import { invalid, unsupported } from "../../diagnostics/errors.js";
import { maintainerFor } from "../duckdb/connectors.js";
import type { Engine } from "../engine.js";
import { parseRemote } from "./connect/remote.js";
import { checkDataset, checkTarget } from "./formats.js";
import { checkProperty, startupProperties } from "./properties.js";
import { LOCALLY, parsed } from "./queries.js";

/** Runs plans on the cluster at a Spark Connect address. */
export function sparkEngine(given: string | undefined, environment: NodeJS.ProcessEnv): Engine {
  const remote = given ?? environment.SPARK_REMOTE;
  const server = remote ? parseRemote(remote, environment.SPARK_CONNECT_AUTHENTICATE_TOKEN) : undefined;
  return {
    async checkDataset(dataset, problems) {
      await problems.attemptAsync(dataset.at, () => checkDataset(dataset, problems));
    },

    async checkTarget(target, problems) {
      await problems.attemptAsync(target.output.at, () => checkTarget(target, problems));
    },

    async checkMaintenance(operation, at, problems) {
      await problems.attemptAsync(at, async () => (await maintainerFor(operation)).check?.(operation, problems));
    },

    checkSql: async (query, extensions, at, problems) =>
      problems.attempt(at, () => parsed(query, extensions))?.references.map(({ name }) => name) ?? [],

    checkKernel(feature) {
      throw unsupported(`on Spark, ${feature}, which runs in JavaScript,`, { hint: LOCALLY });
    },

    checkProperty,

    startupProperties,

    async open(options) {
      if (server) return (await import("./session.js")).SparkSession.open(server, options);
      throw invalid("missing-remote", "the Spark engine needs the address of a cluster", {
        hint: "give --remote sc://HOST:PORT, or set remote in firn.yaml, or SPARK_REMOTE",
      });
    },
  };
}
