import { Database } from "../../database/database.js";
import { Problems } from "../../diagnostics/problems.js";
import { checkQuery, relationsOf } from "../../dialect/index.js";
import { checkProperty } from "../../dialect/queries/properties.js";
import type { Engine } from "../engine.js";
import { maintainerFor, readerFor, writerFor } from "./connectors.js";
import { tablesIn } from "./native-sql.js";
import { DuckdbSession } from "./session.js";

export const duckdbEngine: Engine = {
  async checkDataset(dataset, problems) {
    await problems.attemptAsync(dataset.at, async () => (await readerFor(dataset)).check?.(dataset, problems));
  },

  async checkTarget(target, problems) {
    await problems.attemptAsync(target.output.at, async () => (await writerFor(target)).check?.(target, problems));
  },

  async checkMaintenance(operation, at, problems) {
    await problems.attemptAsync(at, async () => (await maintainerFor(operation)).check?.(operation, problems));
  },

  async checkSql({ dialect, source }, extensions, at, problems) {
    if (dialect !== "duckdb") {
      const found = new Problems();
      checkQuery(source, dialect, found, extensions);
      for (const problem of found.list()) problems.add({ ...at, ...problem });
      return new Problems().attempt(at, () => relationsOf(source, dialect)) ?? [];
    }
    const database = await Database.open({ threads: 1 });
    try {
      const tables = (await problems.attemptAsync(at, () => tablesIn(source, database))) ?? [];
      return tables.map(({ name, at, optional }) => ({ parts: [name], at, optional }));
    } finally {
      database.close();
    }
  },

  checkProperty,

  open: (options) => DuckdbSession.open(options),
};
