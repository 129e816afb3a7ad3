import { serverOf } from "../../connections/server.js";
import { checkOptions, subjectOf, type TableName } from "../../connections/subject.js";
import type { Vendor } from "../../connections/vendor.js";
import { ALL_ROWS } from "../../data/predicate.js";
import { type Field, sameName, typeName } from "../../data/types.js";
import type { Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid, unsupported } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { namesInExpression } from "../../dialect/index.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { findOption, textOption } from "../../plan/options.js";
import type { Merge, Output } from "../../plan/output.js";
import { assertDistinctNames } from "../../tables/write/schema-evolution.js";
import { checkMerge, clausesOf, TARGET_ALIAS } from "../iceberg-merge-clauses.js";
import type { Target, WriteResult, Writer } from "../writer.js";
import { Destination } from "./destination.js";
import { mergeInto } from "./merge.js";
import { stageIn, type Transaction } from "./transaction.js";

const OPTIONS: OptionRules = {
  upsertKeys: "text",
  batchsize: "harmless",
  truncate: "harmless",
  rewriteBatchedStatements: "harmless",
  cascadeTruncate: { only: ["false"] },
  createTableOptions: { only: [], hint: "create the table first" },
  createTableColumnTypes: { only: [], hint: "create the table first" },
};

function tableOf({ place, output }: Target): TableName {
  const subject = subjectOf(place, output.options);
  if ("table" in subject) return subject.table;
  throw invalid("bad-option", "an output needs a table, not a query", {
    hint: "to run a statement, use the format JDBCQuery",
  });
}

function upsertKeys({ options }: Output, columns: readonly Field[]): string[] {
  const option = findOption(options, "upsertKeys");
  const names = columns.map(({ name }) => name);
  return (option?.value.split(",") ?? []).map((key) => {
    const name = names.find((one) => sameName(one, key.trim()));
    if (name !== undefined) return name;
    throw invalid("unknown-column", `the rows have no key column "${key}"`, {
      at: option?.at,
      hint: didYouMean(key, names),
    });
  });
}

function upsertOn(keys: readonly string[], columns: readonly Field[], { at }: Output): Merge {
  const pair = (name: string): Merge["on"] => sql`old.${ident(name)} = new.${ident(name)}`;
  const others = columns.map(({ name }) => name).filter((name) => !keys.includes(name));
  const update = others.length > 0 ? sql`WHEN MATCHED THEN UPDATE SET ${joined(others.map(pair))} ` : sql``;
  const on = joined(
    keys.map((name) => sql`old.${ident(name)} <=> new.${ident(name)}`),
    " AND ",
  );
  return { on, when: sql`${update}WHEN NOT MATCHED THEN INSERT *`, at };
}

/** The table's columns that ON names. */
function mergeKeys({ on }: Merge, columns: readonly Field[]): string[] {
  const named = namesInExpression(on).flatMap(
    ({ parts: [alias = "", name] }) => (sameName(alias, TARGET_ALIAS) && name) || [],
  );
  return columns.map(({ name }) => name).filter((name) => named.some((other) => sameName(name, other)));
}

function definitionsOf(columns: readonly Field[], keys: readonly string[], vendor: Vendor): string[] {
  const definitions = columns.map(({ name, type }) => {
    const declared = vendor.columnType(type, keys.includes(name));
    if (declared) return `${vendor.quoteName(name)} ${declared}`;
    const hint = `make it text in a step, with ${type.kind === "interval" ? "a cast" : "to_json"}`;
    throw unsupported(`writing the ${typeName(type)} column "${name}" to this database`, { hint });
  });
  return keys.length > 0 ? [...definitions, `PRIMARY KEY (${keys.map(vendor.quoteName)})`] : definitions;
}

/** TRUNCATE would stop readers, and in MySQL could not be undone. */
async function empty({ connection, table, label }: Destination): Promise<void> {
  const [dependent] = await connection.vendor.dependents(table, connection.ask);
  if (dependent) {
    throw failure("has-dependents", `overwriting ${label} would also change ${dependent}, through its foreign key`, {
      hint: "use a merge or upsertKeys",
    });
  }
  await connection.run([...connection.vendor.lock(table.sql), `DELETE FROM ${table.sql}`]);
}

async function write(
  transaction: Transaction,
  target: Target,
  rows: Source,
  workspace: Workspace,
): Promise<WriteResult> {
  const { output } = target;
  const { label } = target.place;
  const { connection } = transaction;
  const { vendor } = connection;
  const name = tableOf(target);
  assertDistinctNames(rows.columns);
  const keys = upsertKeys(output, rows.columns);
  const merge = keys.length > 0 && !target.replaces ? upsertOn(keys, rows.columns, output) : output.table.merge;
  const found = await transaction.findTable(name);
  if (found && !merge && output.mode === "ignore") return { operation: "ignored", rows: 0, files: 0, bytes: 0 };
  if (found && !merge && output.mode === "error-if-exists") {
    throw failure("already-exists", `${label} exists already`, { hint: "use the saveMode append or overwrite" });
  }
  if (found && !found.rollsBack) {
    throw unsupported(`writing to ${label}, where a failed write could not be undone,`, {
      hint: "write to an ordinary table; in MySQL, one whose engine is InnoDB",
    });
  }
  const primaryKey = keys.length === 0 && merge && vendor.mergeNeedsKey ? mergeKeys(merge, rows.columns) : keys;
  const table = found ?? (await transaction.createTable(name, definitionsOf(rows.columns, primaryKey, vendor)));
  const to = new Destination(connection, table, await connection.describe(table.sql), label, workspace);
  // A merge that only updates has nothing to update in a new table, so the table starts with the new rows.
  const verbs = merge ? clausesOf(merge).map(({ action }) => action.kind) : [];
  if (merge && (found || verbs.includes("insert") || !verbs.includes("update"))) return mergeInto(to, merge, rows);

  const columns = rows.columns.map((column) => to.column(column.name));
  const batch = await to.batch(await rows.scan(ALL_ROWS), rows.columns, columns);
  const operation = merge ? "merge" : output.mode === "overwrite" ? "overwrite" : "append";
  if (found && operation === "overwrite") await empty(to);
  await to.send(batch);
  return { operation, rows: batch.rows, files: 0, bytes: batch.bytes };
}

export const writer: Writer = {
  check(target, problems) {
    const { options, table, partitionBy, sort, at } = target.output;
    serverOf(target.place, options);
    tableOf(target);
    // Passing over a misspelt upsertKeys would overwrite the table.
    const stray = options.find(({ key }) => /^(?!upsertKeys$)(ups|key|primary|unique|merge)/i.test(key));
    if (stray)
      throw invalid("bad-option", `a database output has no option "${stray.key}"`, {
        at: stray.at,
        hint: 'did you mean "upsertKeys"?',
      });
    checkOptions(options, OPTIONS, "a database output", problems);
    if (table.merge && textOption(options, "upsertKeys") !== undefined) {
      throw invalid("conflicting-keys", 'give "merge" or "upsertKeys", not both');
    }
    if (table.merge) checkMerge(table.merge, problems);
    if (table.branch) throw unsupported("a branch of a database table");
    if (partitionBy.length > 0 || table.partitionSpec) throw unsupported("partitioning a database table");
    if (sort.length > 0) problems.warn("unknown-option", '"sort" has no effect on a database table', { at });
  },

  stage: (target, rows, workspace) =>
    stageIn(target, workspace, (transaction) => write(transaction, target, rows, workspace)),
};
