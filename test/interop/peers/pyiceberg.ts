import { startDriver } from "./driver.js";

/** A catalog's properties and a table in it, or a metadata file. */
export type PyTable =
  { catalog: Record<string, string>; name: string } | { metadata: string; properties?: Record<string, string> };

/** A test of a column: PyIceberg's name for it, the column, and the `id` of the row whose value it compares with. */
export type PyFilter = [test: string, column: string, id?: number];

/** One PyIceberg process. Start it in `beforeAll`, stop it in `afterAll`. Rows have the form of the Spark peer's. */
export function startPyIceberg() {
  const driver = startDriver("pyiceberg_driver.py", [], { env: { AWS_EC2_METADATA_DISABLED: "true" } });
  async function ask(action: string, table: PyTable | undefined, args = {}) {
    const { error, rows } = await driver.ask({ action, table, args });
    if (error) throw new Error(`PyIceberg failed to ${action}:\n${error.message}`);
    return rows;
  }
  return {
    /** `where` is in PyIceberg's own filter syntax. */
    rows: (table: PyTable, options: { where?: string; ref?: string; snapshot?: string } = {}) =>
      ask("scan", table, options),
    /** For each filter, the sorted `id`s of the rows that pass. */
    ids: (table: PyTable, filters: PyFilter[]) => ask("ids", table, { filters }),
    /** `schema` and `spec` are Iceberg's JSON. */
    create: (table: PyTable, schema: object, spec = { fields: [] }) => ask("create", table, { schema, spec }),
    append: (table: PyTable, rows: unknown[][]) => ask("append", table, { rows }),
    delete: (table: PyTable, where: string) => ask("delete", table, { where }),
    /** The rows of the Arrow table that a function of the Python file `script` returns. */
    call: (script: string, name: string, ...args: unknown[]) => ask("call", undefined, { script, name, args }),
    stop: driver.stop,
  };
}

export type PyIceberg = ReturnType<typeof startPyIceberg>;
