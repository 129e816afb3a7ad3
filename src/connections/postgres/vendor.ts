import pg from "pg";
import { isFloating, isNumeric, STRING } from "../../data/types.js";
import { invalid, messageOf } from "../../diagnostics/errors.js";
import type { TableName } from "../subject.js";
import type { Vendor } from "../vendor.js";
import { columnType } from "./columns.js";
import { connect } from "./driver.js";

const LONGEST_NAME = 63;
/** What the text of values depends on. They last for the transaction only, which suits a pooler. */
const SETTINGS = {
  TimeZone: "UTC",
  DateStyle: "ISO",
  IntervalStyle: "postgres",
  extra_float_digits: "3",
  bytea_output: "hex",
  client_encoding: "UTF8",
};

const quoteText = pg.escapeLiteral;

function quoteName(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST_NAME && !name.includes("\0")) return pg.escapeIdentifier(name);
  throw invalid("bad-name", `PostgreSQL would cut the name "${name}" short`, {
    hint: `a name has at most ${LONGEST_NAME} bytes`,
  });
}

function qualified({ schema, name }: TableName["folded"]): string {
  return [schema ?? [], name].flat().map(quoteName).join(".");
}

export const postgres: Vendor = {
  connect,
  columnType,
  quoteName,
  hexPrefix: "\\x",
  commitsOnCreate: false,
  lockingRead: "",
  checkNow: ["SET CONSTRAINTS ALL IMMEDIATE", "SET CONSTRAINTS ALL DEFERRED"],
  lacksTls: (error) => messageOf(error) === "The server does not support SSL connections",

  refusal(error) {
    // These classes mean that the connection is gone.
    if (!(error instanceof pg.DatabaseError) || /^(08|57P|25P03)/.test(error.code ?? "")) return undefined;
    return [error.message, error.detail ?? [], error.where?.replace(/, line \d+/, "") ?? []].flat().join("; ");
  },

  begin(purpose, { currentSchema }) {
    const all = Object.entries({ ...SETTINGS, ...(currentSchema && { search_path: currentSchema }) });
    return [
      `BEGIN ISOLATION LEVEL ${purpose === "read" ? "REPEATABLE READ READ ONLY" : "READ COMMITTED"}`,
      `SELECT ${all.map(([name, value]) => `set_config('${name}', ${quoteText(value)}, true)`).join(", ")}`,
    ];
  },

  comparison({ name, type }, operator, values) {
    if (values.some((value) => value.includes("\0"))) return undefined;
    const isExact = isNumeric(type) && !isFloating(type);
    const constants = values.map((value) =>
      isExact ? value : quoteText(value) + (isFloating(type) ? "::float8" : ""),
    );
    // Equal bytes are equal in every collation, so equality can keep the column's own, and with it the index.
    const bytewise = type.kind === "string" && operator !== "IN" ? ' COLLATE "C"' : "";
    return `${quoteName(name)}${bytewise} ${operator} (${constants.join(", ")})`;
  },

  async findTable(table, ask) {
    const found = [table.folded, table].map((name) => `to_regclass(${quoteText(qualified(name))})`);
    const [[schema, name, kind] = []] = await ask(
      `SELECT nspname, relname, relkind FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = coalesce(${found})`,
    );
    if (!schema || !name) return undefined;
    return { sql: qualified({ schema, name }), isPlain: kind === "r" || kind === "p", rollsBack: kind !== "f" };
  },

  newTableName: ({ folded }) => qualified(folded),
  lock: (table) => [`LOCK TABLE ${table} IN SHARE ROW EXCLUSIVE MODE`],

  async dependents({ sql }, ask) {
    const rows = await ask(
      `SELECT conrelid::regclass FROM pg_constraint WHERE confrelid = ${quoteText(sql)}::regclass AND conrelid <> confrelid AND confdeltype IN ('c', 'n', 'd')`,
    );
    return rows.map(([name]) => name ?? "");
  },

  async generated({ sql }, ask) {
    const rows = await ask(
      `SELECT attname FROM pg_attribute WHERE attrelid = ${quoteText(sql)}::regclass AND attgenerated <> ''`,
    );
    return rows.map(([name]) => name ?? "");
  },

  rowIdentity: async ({ isPlain }) =>
    (isPlain ? ["tableoid", "ctid"] : []).map((name) => ({
      name,
      type: STRING,
      declared: name,
      selected: name,
      comparable: false,
    })),

  mergeNeedsKey: false,
  dropTemporary: (table) => `DROP TABLE pg_temp.${table}`,
  updateFrom: (table, other, on, settings) =>
    `UPDATE ${table} t SET ${settings.map((setting) => setting.join(" = ")).join(", ")} FROM ${other} s WHERE ${on}`,
  deleteFrom: (table, other, on) => `DELETE FROM ${table} t USING ${other} s WHERE ${on}`,
};
