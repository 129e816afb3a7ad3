import { asInstant, ServerSource } from "../../connections/server-source.js";
import type { ServerColumn } from "../../connections/vendor.js";
import { ALL_ROWS } from "../../data/predicate.js";
import { type Field, sameName } from "../../data/types.js";
import type { Source } from "../../database/source.js";
import { failure, invalid, unsupported } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { MergeClause } from "../../dialect/contract.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { bracketed, ident, joined, sql } from "../../dialect/spark-text.js";
import type { Merge } from "../../plan/output.js";
import { clausesOf, conditionOf, SOURCE_ALIAS, TARGET_ALIAS } from "../iceberg-merge-clauses.js";
import { keyColumns, keyFilter } from "../iceberg-merge-keys.js";
import type { WriteResult } from "../writer.js";
import type { Batch, Destination } from "./destination.js";
import { scratchName } from "./transaction.js";

type Verb = MergeClause["action"]["kind"];
type Setting = readonly [column: ServerColumn, value: SourceText];

// Users' expressions see these names, which no job's own view has.
const [TARGET, SOURCE] = ["firn#target", "firn#source"];
const OLD = sql`${ident(TARGET)} AS ${ident(TARGET_ALIAS)}`;
const NEW = sql`${ident(SOURCE)} AS ${ident(SOURCE_ALIAS)}`;
const FROM: Record<MergeClause["when"], SourceText> = {
  matched: sql`${OLD} JOIN ${NEW}`,
  "not-matched": sql`${NEW} LEFT ANTI JOIN ${OLD}`,
  "not-matched-by-source": sql`${OLD} LEFT ANTI JOIN ${NEW}`,
};
/** The order in which a unique key is freed before it is taken. */
const VERBS: readonly Verb[] = ["delete", "update", "insert"];

const ofSource = (name: string): SourceText => sql`${ident(SOURCE_ALIAS)}.${ident(name)}`;

/** `*` passes over what only the new rows have, or leaves out what only the table has. Both at once look like a slip. */
function everyColumn(
  to: Destination,
  source: readonly Field[],
  generated: readonly string[],
  clause: MergeClause,
): Setting[] {
  const settings = source.flatMap(({ name }): Setting[] => {
    const column = to.find(name);
    return column && !generated.includes(column.name) ? [[column, ofSource(name)]] : [];
  });
  const extra = source.find(({ name }) => !to.find(name));
  const lacking = to.columns.find((one) => !generated.includes(one.name) && !settings.some(([set]) => set === one));
  if (!extra || !lacking) return settings;
  const message = `* cannot pair the columns: the new rows have "${extra.name}", and ${to.label} has "${lacking.name}"`;
  throw invalid("schema-mismatch", message, { at: clause.at, hint: "list the columns instead" });
}

function settingsOf(
  clause: MergeClause,
  to: Destination,
  source: readonly Field[],
  generated: readonly string[],
): Setting[] {
  const { action } = clause;
  if (action.kind === "delete") return [];
  if (action.assignments === "*") return everyColumn(to, source, generated, clause);
  const set = new Set<ServerColumn>();
  return action.assignments.map(({ target, value, at }) => {
    const name = (target.length > 1 && sameName(target[0] ?? "", TARGET_ALIAS) ? target.slice(1) : target).join(".");
    const column = to.column(name, at);
    if (set.has(column)) throw invalid("bad-merge", `"${name}" is set twice`, { at });
    set.add(column);
    return [column, bracketed(value)];
  });
}

/** Updates or deletes the rows that the batch's first columns identify. */
async function changeRows(to: Destination, verb: Verb, batch: Batch, identityColumns: number): Promise<void> {
  const { connection, table } = to;
  const { vendor } = connection;
  const other = scratchName();
  const names = batch.columns.map(({ name }) => vendor.quoteName(name));
  const like = names.map((name, at) => `${name} AS ${slot(at)}`);
  await connection.run([`CREATE TEMPORARY TABLE ${other} AS SELECT ${like} FROM ${table.sql} LIMIT 0`]);
  await to.send({ ...batch, columns: batch.columns.map((column, at) => ({ ...column, name: slot(at) })) }, other);
  const pairs = names.map((name, at) => [name, `s.${slot(at)}`] as const);
  const on = pairs
    .slice(0, identityColumns)
    .map(([name, value]) => `t.${name} = ${value}`)
    .join(" AND ");
  const changed = await connection.change(
    verb === "delete"
      ? vendor.deleteFrom(table.sql, other, on)
      : vendor.updateFrom(table.sql, other, on, pairs.slice(identityColumns)),
  );
  if (changed !== batch.rows) {
    throw failure(
      "merge-incomplete",
      `the merge had to ${verb} ${plural(batch.rows, "row")} of ${to.label}, but reached ${changed}`,
      {
        hint: "a trigger, a cascade or a row policy has changed or hidden the others",
      },
    );
  }
  await connection.run([vendor.dropTemporary(other)]);
}

/**
 * Works the merge out in DuckDB, so that its conditions and values mean what they do in Spark, on the table's
 * locked rows. The server is then told which rows to change.
 */
export async function mergeInto(to: Destination, merge: Merge, rows: Source): Promise<WriteResult> {
  const { connection, table, workspace, label } = to;
  const { vendor, ask } = connection;
  const { database } = workspace;
  const clauses = clausesOf(merge);
  const identity = await vendor.rowIdentity(table, to.columns, ask);
  if (identity.length === 0 && clauses.some(({ action }) => action.kind !== "insert")) {
    throw unsupported(`a merge into ${label}, whose rows cannot be told apart,`, {
      at: merge.at,
      hint: "merge into an ordinary table with a primary key",
    });
  }
  const generated = await vendor.generated(table, ask);
  const sourceTable = database.freshName("merge");
  await database.run(
    `CREATE TABLE ${sourceTable} AS FROM (${await rows.scan(ALL_ROWS)}\n) AS given${slots(rows.columns)}`,
  );
  await connection.run(vendor.lock(table.sql));

  const ids = identity.map((column, at) => ({ ...column, name: `firn#id${at}`, comparable: false }));
  const columns = [...to.columns.map(asInstant), ...ids];
  const reading = {
    label,
    from: table.sql,
    columns,
    repeatable: true,
    pushesFilters: true,
    suffix: vendor.lockingRead,
  };
  const old = new ServerSource(connection, reading, workspace);
  const sides = { target: old.columns, source: rows.columns, sourceTable, database, settings: workspace.settings };
  const filter = clauses.some(({ when }) => when === "not-matched-by-source")
    ? ALL_ROWS
    : await keyFilter(merge.on, sides);
  const views: Record<string, Source> = {
    [TARGET]: { columns: old.columns, costly: false, scan: (_, used) => old.scan(filter, used) },
    [SOURCE]: { columns: rows.columns, costly: false, scan: async () => `FROM ${sourceTable}` },
  };
  const oldIds = ids.map(({ name }) => sql`${ident(TARGET_ALIAS)}.${ident(name)}`);
  const from = (when: MergeClause["when"]): SourceText => sql`FROM ${FROM[when]} ON ${bracketed(merge.on)}`;

  // As in Spark, two matches do no harm only where the outcome cannot depend on which of them counts.
  if (clauses.some(({ when, condition, action }) => when === "matched" && (condition || action.kind !== "delete"))) {
    const keys = keyColumns(merge.on, sides).map(({ name }) => name);
    const shown = [sql`count(*)`, ...keys.map((name) => sql`min(CAST(${ofSource(name)} AS string))`)];
    const query = sql`SELECT ${joined(shown)} ${from("matched")} GROUP BY ${joined(oldIds)} HAVING count(*) > 1 LIMIT 1`;
    const [[count, ...values] = []] = await database.rows(await (await workspace.compile(query, views)).scan(ALL_ROWS));
    if (count) {
      const key = keys.map((name, at) => `${name} = ${values[at] ?? "NULL"}`).join(", ");
      throw failure("merge-cardinality", `${plural(Number(count), "new row")} match one row of ${label}: ${key}`, {
        at: merge.at,
        hint: "keep one row for each key before merging, for instance with row_number()",
      });
    }
  }

  const changes: { verb: Verb; batch: Batch }[] = [];
  for (const clause of clauses) {
    const verb = clause.action.kind;
    const placed = verb === "insert" ? [] : identity.map((column, at): Setting => [column, oldIds[at] as SourceText]);
    const settings = [...placed, ...settingsOf(clause, to, rows.columns, generated)];
    const values = joined(settings.map(([, value], at) => sql`${value} AS ${ident(`firn#${at}`)}`));
    const select = verb === "delete" ? sql`SELECT DISTINCT` : sql`SELECT`;
    const query = await workspace.compile(
      sql`${select} ${values} ${from(clause.when)} WHERE ${conditionOf(clause, clauses)}`,
      views,
    );
    const targets = settings.map(([column]) => column);
    changes.push({ verb, batch: await to.batch(await query.scan(ALL_ROWS), query.columns, targets) });
  }
  await database.run(`DROP TABLE ${sourceTable}`);

  const done = { insert: 0, update: 0, delete: 0, bytes: 0 };
  for (const { verb, batch } of changes.sort((a, b) => VERBS.indexOf(a.verb) - VERBS.indexOf(b.verb))) {
    await (verb === "insert" || batch.rows === 0 ? to.send(batch) : changeRows(to, verb, batch, identity.length));
    done[verb] += batch.rows;
    done.bytes += batch.bytes;
  }
  const counts = { rowsInserted: done.insert, rowsUpdated: done.update, rowsDeleted: done.delete };
  return { operation: "merge", rows: done.insert + done.update, files: 0, bytes: done.bytes, counts };
}
