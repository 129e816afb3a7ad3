import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileText } from "../../src/diagnostics/source-text.js";
import { optionsFrom } from "../../src/plan/options.js";
import { planScan } from "../../src/tables/scan/scan-plan.js";
import { resolveVersion } from "../../src/tables/scan/time-travel.js";
import { loadTable } from "../../src/tables/table.js";
import { testSession } from "../support/session.js";

const at = { file: "job.yaml", line: 1, column: 1 };

/** `day(ts)`, `bucket(16, id)`, `truncate(4, name)` or a column's name. */
function partitionField(text: string) {
  const [, kind = "identity", size, name = text] = /^(\w+)\((?:(\d+), )?(.*)\)$/.exec(text) ?? [];
  return { column: { name, at }, transform: { kind, buckets: Number(size), width: Number(size) } };
}

export function outputOf({
  mode = "append",
  partition,
  sort = [],
  properties = {},
  merge,
  labels,
  compression,
  ...table
}) {
  return {
    mode,
    compression,
    sort: sort.map((key) => ({ column: { name: key.replace(/^-/, ""), at }, descending: key.startsWith("-") })),
    partitionBy: [],
    table: {
      properties: optionsFrom(properties, at),
      partitionSpec: partition?.map((field) => (typeof field === "string" ? partitionField(field) : field)),
      merge: merge && { on: fileText(merge.on, "on.sql"), when: fileText(merge.when, "when.sql"), at },
      dynamicOverwrite: false,
      mergeSchema: false,
      ...table,
    },
    labels: { tags: [], columnTags: [], ...labels },
    options: [],
    assertions: [],
    at,
  };
}

/** A session with short ways to write and read the tables `lake.db.NAME`. Rows to write are DuckDB queries. */
export async function testLake(options = {}) {
  const lake = await testSession(options);
  const { session, depots, duckdb, rows, folder } = lake;
  const place = (name) =>
    depots.resolve({ kind: "text", text: name.includes("/") ? name : `dataos://lake:db/${name}` });
  const stage = async (name, query, output = {}) => {
    const target = { output: outputOf(output), place: place(name), format: "iceberg" };
    return session.stage(target, typeof query === "string" ? await duckdb(query) : query, new Map(), { audited: true });
  };
  const open = (name, given = {}) =>
    session.read({ place: place(name), format: "iceberg", options: optionsFrom(given) });
  const table = (name) => loadTable(place(name));
  return {
    ...lake,
    place,
    stage,
    open,
    table,
    async write(name, query, output = {}) {
      const staged = await stage(name, query, output);
      return staged.commit().finally(() => staged.discard());
    },
    /** An address of the table under which a write is not taken for another output of the same job. */
    rival: (name) => place(name).location,
    /** The rows of a DuckDB query over the table, which is called `t`. */
    read: async (name, query = "FROM t ORDER BY ALL", given = {}) =>
      rows(duckdb(query, { t: await open(name, given) })),
    /** The live data files that a scan with `filter` reads. */
    async files(name, filter = { kind: "true" }) {
      const found = await table(name);
      const { snapshot, schema } = resolveVersion(found);
      return (await planScan(found, snapshot, schema, filter)).tasks.map((task) => task.file);
    },
    /** Every file and folder under the working folder, or under a table's. */
    tree: (name?) => readdirSync(name ? place(name).location : join(folder), { recursive: true }).sort(),
  };
}
