import { INT, isNumeric } from "../../data/types.js";
import { hasCode, messageOf } from "../../diagnostics/errors.js";
import type { TableName } from "../subject.js";
import type { ServerTable, Vendor } from "../vendor.js";
import { columnType, quoteName } from "./columns.js";
import { connect } from "./driver.js";

/** Modes that would change what a value's text means, or what is stored for it. */
const UNWANTED_MODES = ["NO_BACKSLASH_ESCAPES", "EMPTY_STRING_IS_NULL", "PAD_CHAR_TO_FULL_LENGTH"];
const MODES = UNWANTED_MODES.reduce((modes, mode) => `REPLACE(${modes}, '${mode}', 'STRICT_ALL_TABLES')`, "@@sql_mode");
const DAY_SECONDS = 86_400;

function quoteText(text: string): string {
  return `'${text.replace(/['\\]/g, "$&$&")}'`;
}

function qualified({ schema, name }: TableName["folded"]): string {
  return [schema ?? [], name].flat().map(quoteName).join(".");
}

/** A condition on the columns of `information_schema` that name a table. */
function isTable({ schema, name }: TableName["folded"], schemaColumn = "table_schema", column = "table_name"): string {
  return `${schemaColumn} = ${schema === undefined ? "DATABASE()" : quoteText(schema)} AND ${column} = ${quoteText(name)}`;
}

function nameOf({ sql }: ServerTable): TableName["folded"] {
  const parts = [...sql.matchAll(/`((?:[^`]|``)+)`/g)].map(([, part = ""]) => part.replaceAll("``", "`"));
  return { schema: parts.at(-2), name: parts.at(-1) ?? "" };
}

export const mysql: Vendor = {
  connect,
  columnType,
  quoteName,
  hexPrefix: "",
  commitsOnCreate: true,
  lockingRead: " FOR UPDATE",
  checkNow: [],
  lock: () => [],
  newTableName: qualified,
  lacksTls: (error) => hasCode(error, "HANDSHAKE_NO_SSL_SUPPORT"),

  refusal(error) {
    const state = error instanceof Error && "sqlState" in error ? String(error.sqlState) : "";
    return state === "" || state.startsWith("08") || hasCode(error, "ER_CONNECTION_KILLED")
      ? undefined
      : messageOf(error);
  },

  begin: (purpose) => [
    `SET NAMES utf8mb4, time_zone = '+00:00', sql_select_limit = 18446744073709551615, net_write_timeout = ${DAY_SECONDS},
      sql_mode = CONCAT_WS(',', NULLIF(${MODES}, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO')`,
    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    `START TRANSACTION${purpose === "read" ? " WITH CONSISTENT SNAPSHOT, READ ONLY" : ""}`,
  ],

  comparison({ name, type, declared }, operator, values) {
    const column = quoteName(name);
    // A longer fraction would be rounded.
    if (isNumeric(type))
      return values.some((value) => /\.\d{31}/.test(value)) ? undefined : `${column} ${operator} (${values})`;
    // A TIMESTAMP column compares wrongly with a constant outside its range.
    if (
      type.kind === "timestamp" &&
      declared === "timestamp" &&
      values.some((value) => value < "1971" || value >= "2038")
    )
      return undefined;
    const plain = `${column} ${operator} (${values.map(quoteText)})`;
    if (type.kind !== "string") return plain;
    // An index serves the column's own collation, which finds at least the equal bytes. Every character set has these.
    if (operator === "IN" && declared === "varchar" && values.every((value) => /^[\w .-]*$/.test(value))) return plain;
    const constants = values.map((value) => `X'${Buffer.from(value).toString("hex")}'`);
    return `CAST(CONVERT(${column} USING utf8mb4) AS BINARY) ${operator} (${constants})`;
  },

  async findTable(table, ask) {
    const [found] = await ask(
      `SELECT e.transactions FROM information_schema.tables t LEFT JOIN information_schema.engines e ON e.engine = t.engine WHERE ${isTable(table)}`,
    );
    return found && { sql: qualified(table), isPlain: found[0] === "YES", rollsBack: found[0] === "YES" };
  },

  async dependents(table, ask) {
    const rows = await ask(
      `SELECT table_name FROM information_schema.referential_constraints
        WHERE ${isTable(nameOf(table), "unique_constraint_schema", "referenced_table_name")}
          AND NOT (${isTable(nameOf(table), "constraint_schema")}) AND delete_rule NOT IN ('RESTRICT', 'NO ACTION')`,
    );
    return rows.map(([name]) => name ?? "");
  },

  async generated(table, ask) {
    const rows = await ask(
      `SELECT column_name FROM information_schema.columns WHERE ${isTable(nameOf(table))} AND generation_expression <> ''`,
    );
    return rows.map(([name]) => name ?? "");
  },

  async rowIdentity(table, columns, ask) {
    const rows = await ask(
      `SELECT column_name FROM information_schema.columns WHERE ${isTable(nameOf(table))} AND column_key = 'PRI'`,
    );
    const keys = columns.filter((column) => rows.some(([name]) => name === column.name));
    // As booleans, the keys 1 and 2 would be one.
    return keys.map((key) => (key.declared === "tinyint" ? { ...key, type: INT, selected: quoteName(key.name) } : key));
  },

  mergeNeedsKey: true,
  dropTemporary: (table) => `DROP TEMPORARY TABLE ${table}`,
  updateFrom: (table, other, on, settings) =>
    `UPDATE ${table} t JOIN ${other} s ON ${on} SET ${settings.map(([name, value]) => `t.${name} = ${value}`).join(", ")}`,
  deleteFrom: (table, other, on) => `DELETE t FROM ${table} t JOIN ${other} s ON ${on}`,
};
