import { readdirSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { table } from "../../src/index.js";
import { localStorage } from "../../src/storage/local.js";
import { field, foreignTable } from "../tables/foreign.js";
import { testLake } from "../tables/lake.js";

export const T = "lake.db.t";
export const DAY = 86_400_000;
export const soon = () => new Date(Date.now() + 60_000);
export const numbers = (...ids) => `SELECT unnest([${ids}])::INT AS id`;

/** Adds the library's calls on the table `lake.db.t`. */
function maintained(lake) {
  const warnings = [];
  const options = { cwd: lake.folder, onLog: (level, message) => level === "warn" && warnings.push(message) };
  const root = lake.place("t").location;
  const snapshots = () => table.snapshots(T, options);
  return {
    ...lake,
    options,
    warnings,
    root,
    snapshots,
    snapshotIds: async () => (await snapshots()).map(({ snapshotId }) => snapshotId),
    act: (name, { dryRun, ...action } = {}) => table.maintain(T, { name, ...action }, { ...options, dryRun }),
    call: (verb, subject, more = {}) => table[verb](T, subject, { ...options, ...more }),
    listed: (at?) => table.files(T, { ...options, at }),
    ids: async (given = {}) => (await lake.read("t", "SELECT id FROM t ORDER BY id", given)).flat(),
    /** A commit for each id. */
    async append(ids, output = {}) {
      for (const id of ids) await lake.write("t", numbers(id), output);
    },
    /** The files under the table, by their absolute paths. */
    onDisk: () =>
      readdirSync(root, { recursive: true })
        .map((name) => join(root, name))
        .filter((path) => statSync(path).isFile())
        .sort(),
    /** Makes all that is under the table so many days old. */
    age(days = 4) {
      const then = new Date(Date.now() - days * DAY);
      for (const name of readdirSync(root, { recursive: true })) utimesSync(join(root, name), then, then);
    },
  };
}

export async function ownLake() {
  return maintained(await testLake());
}

export const ID = "{id: 1}";

/** A table of another writer, by default with the one column `id`. */
export async function otherLake(definition = {}) {
  return maintained(await foreignTable({ schemas: [[field(1, "id", "int")]], ...definition }));
}

/** Lets `rival` run just before the next call of this storage method: `create` is the instant of a commit. */
export function before(method, rival) {
  const spy = vi.spyOn(localStorage, method).mockImplementation(async (...given) => {
    spy.mockRestore();
    await rival();
    return localStorage[method](...given);
  });
  onTestFinished(() => spy.mockRestore());
}
