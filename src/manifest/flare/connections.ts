import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Address } from "../../plan/address.js";
import { joinLocation } from "../../storage/locations.js";
import { placeOf, restOf, writtenKeys } from "../schema/origin.js";
import { optionsOf } from "../yaml/options.js";
import { oneOf } from "./context.js";
import { type InputDefinition, SYSTEMS } from "./schema/input.js";
import type { OutputDefinition } from "./schema/output.js";

export const CONNECTION_KEYS = ["file", ...SYSTEMS] as const;
type ConnectionKey = (typeof CONNECTION_KEYS)[number];
type Standalone = InputDefinition | OutputDefinition;

/** The vendor's BigQuery examples all misspell this key. */
const RESPELT = new Map([["projected", "projectId"]]);

/** The address of a standalone input or output, whose connection is under `key`. */
export function connectionAddress(owner: Standalone, key: ConnectionKey, problems: Problems): Address | undefined {
  if (key === "file") return owner.file && fileAddress(owner.file, problems);
  const connection = owner[key];
  if (!connection) return undefined;
  const settings = optionsOf(restOf(connection), problems).map((option) => ({
    ...option,
    key: RESPELT.get(option.key) ?? option.key,
  }));
  return { kind: "connection", system: key, settings, at: placeOf(owner, key) };
}

function fileAddress(file: NonNullable<Standalone["file"]>, problems: Problems): Address | undefined {
  const needs = { who: '"file"', hint: "give a path, or warehousePath, schemaName and tableName" };
  const key = oneOf(file, ["path", "warehousePath"], problems, needs);
  if (key === "path") return file.path;
  if (!key || !file.warehousePath) return undefined;
  oneOf(file, ["tableName"], problems, needs);
  const { warehousePath, schemaName: namespace = "default", tableName: table, format = "iceberg" } = file;
  if (table === undefined) return undefined;
  if (format !== "iceberg") return { ...warehousePath, text: joinLocation(warehousePath.text, namespace, table) };
  return { kind: "warehouse", warehouse: warehousePath.text, namespace, table, at: warehousePath.at };
}

/** Whether the connection that `inputType` or `outputType` names is there. If not, says so. */
export function hasConnection(owner: Standalone, type: string, problems: Problems): boolean {
  const key = CONNECTION_KEYS.find((known) => known === type);
  if (key && writtenKeys(owner, key).length > 0) return true;
  const at = placeOf(owner);
  if (key)
    problems.error("missing-key", `"${owner.name.name}" needs "${key}"`, {
      at,
      hint: `put the connection's settings under "${key}"`,
    });
  else
    problems.error("bad-value", `"${type}" is not a kind of connection`, {
      at,
      hint: didYouMean(type, CONNECTION_KEYS),
    });
  return false;
}
