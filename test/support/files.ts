import { readdirSync } from "node:fs";
import { typeName } from "../../src/data/types.js";
import { formatOf } from "../../src/depots/format.js";
import { fileText } from "../../src/diagnostics/source-text.js";
import { parseSchemaText } from "../../src/inputs/schema/index.js";
import { optionsFrom } from "../../src/plan/options.js";
import { temporaryFolder } from "./folders.js";
import { testSession } from "./session.js";

const at = { file: "job.yaml", line: 1, column: 1 };

export const days = (date: string) => Date.parse(date) / 86_400_000;
export const micros = (instant: string, extra = 0n) => BigInt(Date.parse(instant)) * 1000n + extra;
export const tree = (folder: string) => readdirSync(folder, { recursive: true }).map(String).sort();

/** A session in a folder that holds `files`, with short ways to read and write files there. */
export async function fileSession(files = {}, settings = {}) {
  const context = await testSession({ folder: temporaryFolder(files), ...settings });
  const { session, depots, problems, rows, duckdb } = context;
  const placeOf = (text) => depots.resolve({ kind: "text", text });
  const open = (address, { format, schema, ...options } = {}) =>
    session.read({
      place: placeOf(address),
      format: formatOf(placeOf(address), format),
      options: optionsFrom(options),
      schema: schema && parseSchemaText(fileText(schema, "schema")),
    });
  const read = async (address, options = {}) => {
    const view = await open(address, options);
    return {
      schema: view.columns.map(({ name, type }) => `${name} ${typeName(type)}`).join(", "),
      rows: await rows(view),
    };
  };
  const targetOf = (address, { format, options = {}, partitionBy = [], sort = [], table = {}, ...rest } = {}) => ({
    place: placeOf(address),
    format: formatOf(placeOf(address), format),
    output: {
      mode: "overwrite",
      partitionBy: partitionBy.map((name) => ({ name, at })),
      sort: sort.map((key) => ({ column: { name: key.replace(/^-/, ""), at }, descending: key.startsWith("-") })),
      table: { properties: [], dynamicOverwrite: false, mergeSchema: false, ...table },
      options: optionsFrom(options),
      at,
      ...rest,
    },
  });
  /** `source` is a view, or DuckDB SQL. */
  const stage = async (source, address, output = {}) =>
    session.stage(targetOf(address, output), await (typeof source === "string" ? duckdb(source) : source), new Map(), {
      audited: output.audited ?? false,
    });
  const write = async (source, address, output = {}) => (await stage(source, address, output)).commit();
  const warnings = () =>
    problems.list().map(({ message, hint }) => `${message} (${hint})`.replaceAll(`${context.folder}/`, ""));
  return { ...context, open, read, targetOf, stage, write, warnings };
}

/** Reads one file with this content. */
export async function readOne(name, content, options = {}, settings = {}) {
  const { read, warnings } = await fileSession({ [name]: content }, settings);
  return { ...(await read(name, options)), warnings: warnings() };
}

/** Values in the form that test/interop/files/peer.py prints. */
export function printed(value) {
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (Array.isArray(value)) return value.map(printed);
  return typeof value === "number" || typeof value === "bigint" ? String(value) : value;
}
