import { onTestFinished } from "vitest";
import { Depots } from "../../src/depots/depots.js";
import { createLog } from "../../src/diagnostics/log.js";
import { Problems } from "../../src/diagnostics/problems.js";
import { fileText } from "../../src/diagnostics/source-text.js";
import { sqlSettings } from "../../src/dialect/settings.js";
import { duckdbEngine } from "../../src/engines/duckdb/engine.js";
import { optionsFrom } from "../../src/plan/options.js";
import { temporaryFolder } from "./folders.js";

/** A real DuckDB session in a temporary folder, closed when the test ends. */
export async function testSession({ conf = {}, folder = temporaryFolder(), definitions = [], ...overrides } = {}) {
  const problems = new Problems();
  const depots = new Depots({ definitions, workingFolder: folder });
  const session = await duckdbEngine.open({
    runId: "test",
    settings: sqlSettings(optionsFrom(conf), new Date("2026-01-01T00:00:00Z")),
    driver: {},
    executor: {},
    depots,
    log: createLog(undefined),
    problems,
    ...overrides,
  });
  onTestFinished(() => session.close());
  const definer =
    (dialect) =>
    (text, views = {}, options = {}) =>
      session.define({ dialect, source: fileText(text, "query.sql") }, new Map(Object.entries(views)), options);
  const rows = async (view) => {
    const all = [];
    for await (const batch of session.rows(await view)) all.push(...batch);
    return all;
  };
  return { session, folder, depots, problems, rows, spark: definer("spark"), duckdb: definer("duckdb") };
}
