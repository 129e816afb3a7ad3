import { ALL_ROWS, allOf, anyOf, type Predicate } from "../data/predicate.js";
import { BIGINT, type Field, sameName } from "../data/types.js";
import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { failure } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { MergeClause } from "../dialect/contract.js";
import { slot, slots } from "../dialect/duckdb-text.js";
import { bracketed, ident, joined, sql } from "../dialect/spark-text.js";
import type { Merge } from "../plan/output.js";
import { sqlType } from "../tables/scan/projection.js";
import { planScan, type ScanPlan } from "../tables/scan/scan-plan.js";
import { scanSql } from "../tables/scan/scan-sql.js";
import { type Snapshot, schemaOf } from "../tables/spec/metadata.js";
import { columnsOf, type Schema } from "../tables/spec/schema.js";
import type { Table } from "../tables/table.js";
import {
  type Computed,
  conditionOf,
  SOURCE_ALIAS,
  settingsOf,
  TARGET_ALIAS,
  valueAfter,
} from "./iceberg-merge-clauses.js";
import { keyColumns, keyFilter } from "./iceberg-merge-keys.js";

export interface MergeRequest {
  readonly merge: Merge;
  readonly clauses: readonly MergeClause[];
  /** With the schema that the merge will give it. */
  readonly table: Table;
  readonly snapshot: Snapshot | undefined;
  readonly mergeSchema: boolean;
}

/** What a merge does, in tables of the session's database. */
export interface MergeEffect extends ScanPlan {
  /** Every target row that mattered meets it. */
  readonly filter: Predicate;
  /** The new rows, as they were merged. */
  readonly source: Source;
  /** A table of `verb` (insert, update, delete or keep), `task`, `pos`, and the row afterwards as `c0`, `c1`, …. */
  readonly changes: string;
}

// Users' expressions see these names, which no job's own view or column has.
const [TARGET, SOURCE, TASK, POSITION, ROW] = ["firn#target", "firn#source", "firn#task", "firn#pos", "firn#row"];
const FROM_TARGET = sql`${ident(TARGET)} AS ${ident(TARGET_ALIAS)}`;
const FROM_SOURCE = sql`${ident(SOURCE)} AS ${ident(SOURCE_ALIAS)}`;
const ofTarget = (name: string): SourceText => sql`${ident(TARGET_ALIAS)}.${ident(name)}`;
const ofSource = (name: string): SourceText => sql`${ident(SOURCE_ALIAS)}.${ident(name)}`;

const FROM: Record<MergeClause["when"], SourceText> = {
  matched: sql`${FROM_TARGET} JOIN ${FROM_SOURCE} ON ${ofTarget(ROW)} = ${ofSource(ROW)}`,
  "not-matched": FROM_SOURCE,
  "not-matched-by-source": FROM_TARGET,
};

function relation(columns: readonly Field[], extra: readonly string[], query: string): Source {
  return {
    columns: [...columns, ...extra.map((name) => ({ name, type: BIGINT }))],
    costly: false,
    scan: async () => query,
  };
}

/**
 * Works out a merge's changes. One join, which reads only the columns that ON names, pairs target rows with source
 * rows; each clause then takes its rows from the paired or the unpaired.
 */
export class MergeJoin {
  private readonly made: string[] = [];
  private readonly schema: Schema;
  private readonly columns: readonly Field[];

  constructor(
    private readonly request: MergeRequest,
    private readonly workspace: Workspace,
  ) {
    this.schema = schemaOf(request.table.metadata);
    this.columns = columnsOf(this.schema, request.table.label);
  }

  async run(rows: Source): Promise<MergeEffect> {
    const { merge, clauses, table, snapshot } = this.request;
    const { database, settings } = this.workspace;
    const { schema, columns } = this;
    const sourceTable = await this.keep(`FROM (${await rows.scan(ALL_ROWS)}\n) AS given${slots(rows.columns)}`);
    const sides = { target: columns, source: rows.columns, sourceTable, database, settings };
    const source = relation(rows.columns, [ROW], `SELECT *, rowid FROM ${sourceTable}`);
    const pairable = allOf([await keyFilter(merge.on, sides), await this.predicate(merge.on)]);
    const unpaired = clauses.filter(({ when }) => when === "not-matched-by-source");
    const filter = anyOf([
      pairable,
      ...(await Promise.all(unpaired.map(({ condition }) => this.predicate(condition)))),
    ]);
    const plan = await planScan(table, snapshot, schema, filter);
    const scan = (only?: Set<number>): Promise<string> =>
      scanSql({ table, schema, database, withPositions: true, only }, plan.tasks);
    const named = (query: string): string => `(${query}) AS target(${columns.map((_, at) => slot(at))}, task, pos)`;

    const everything = await scan();
    const join = await this.workspace.compile(
      sql`SELECT ${joined([ofTarget(TASK), ofTarget(POSITION), ofSource(ROW)])} FROM ${FROM_TARGET} JOIN ${FROM_SOURCE} ON ${bracketed(merge.on)}`,
      { [TARGET]: relation(columns, [TASK, POSITION], everything), [SOURCE]: source },
    );
    const pairs = await this.keep(`FROM (${await join.scan(ALL_ROWS)}\n) AS pairs(task, pos, source_row)`);
    await this.assertSingleMatches(pairs, sourceTable, rows.columns, keyColumns(merge.on, sides));

    const matchedClauses = clauses.filter(({ when }) => when === "matched");
    const hit = matchedClauses.length > 0 ? await database.rows(`SELECT DISTINCT task FROM ${pairs}`) : [];
    const paired = `SELECT target.*, source_row FROM ${named(await scan(new Set(hit.map(([task]) => Number(task)))))} JOIN ${pairs} USING (task, pos)`;
    const inputs: Record<MergeClause["when"], Record<string, Source>> = {
      matched: {
        [TARGET]: relation(
          columns,
          [TASK, POSITION, ROW],
          matchedClauses.length > 1 ? `FROM ${await this.keep(paired)}` : paired,
        ),
        [SOURCE]: source,
      },
      "not-matched": {
        [SOURCE]: relation(
          rows.columns,
          [],
          `SELECT s.* FROM ${sourceTable} s ANTI JOIN ${pairs} p ON s.rowid = p.source_row`,
        ),
      },
      "not-matched-by-source": {
        [TARGET]: relation(
          columns,
          [TASK, POSITION],
          `SELECT target.* FROM ${named(everything)} ANTI JOIN ${pairs} USING (task, pos)`,
        ),
      },
    };
    const parts: string[] = [];
    for (const clause of clauses) parts.push(await this.changesOf(clause, inputs[clause.when], rows.columns));
    const changes = await this.keep(parts.map((part) => `(${part})`).join(" UNION ALL "));
    return { ...plan, filter, changes, source: relation(rows.columns, [], `FROM ${sourceTable}`) };
  }

  async dropTables(): Promise<void> {
    for (const table of this.made.splice(0))
      await this.workspace.database.run(`DROP TABLE ${table}`).catch(() => undefined);
  }

  private async keep(query: string): Promise<string> {
    const table = this.workspace.database.freshName("merge");
    await this.workspace.database.run(`CREATE TABLE ${table} AS ${query}`);
    this.made.push(table);
    return table;
  }

  private async predicate(condition: SourceText | undefined): Promise<Predicate> {
    // Without the source in sight, `new.x` would be taken for a member of a column called `new`.
    const columns = this.columns.filter(({ name }) => !sameName(name, SOURCE_ALIAS));
    return condition ? (await this.workspace.predicate(condition, TARGET_ALIAS, columns)).predicate : ALL_ROWS;
  }

  /** As in Spark, two matches do no harm only where the outcome cannot depend on which of them counts. */
  private async assertSingleMatches(
    pairs: string,
    sourceTable: string,
    source: readonly Field[],
    keys: readonly Field[],
  ): Promise<void> {
    const { clauses, merge, table } = this.request;
    const { database } = this.workspace;
    if (!clauses.some(({ when, condition, action }) => when === "matched" && (condition || action.kind !== "delete")))
      return;
    const [repeated] = await database.rows(
      `SELECT min(source_row), count(*) FROM ${pairs} GROUP BY task, pos HAVING count(*) > 1 ORDER BY 1 LIMIT 1`,
    );
    if (!repeated) return;
    const shown = keys.length > 0 ? keys : source.slice(0, 1);
    const texts = shown.map((key) => `${slot(source.indexOf(key))}::VARCHAR`);
    const [values = []] = await database.rows(`SELECT ${texts} FROM ${sourceTable} WHERE rowid = ${repeated[0]}`);
    const key = shown.map(({ name }, index) => `${name} = ${values[index] ?? "NULL"}`).join(", ");
    throw failure(
      "merge-cardinality",
      `${plural(Number(repeated[1]), "new row")} match one row of ${table.label}: ${key}`,
      {
        at: merge.at,
        hint: "keep one row for each key before merging, for instance with row_number()",
      },
    );
  }

  private async changesOf(
    clause: MergeClause,
    inputs: Record<string, Source>,
    source: readonly Field[],
  ): Promise<string> {
    const { clauses, mergeSchema, table } = this.request;
    const { schema, columns } = this;
    const verb = clause.action.kind;
    const settings = settingsOf(clause, schema, source, mergeSchema);
    const place = verb === "insert" ? [sql`NULL`, sql`NULL`] : [ofTarget(TASK), ofTarget(POSITION)];
    const before = verb === "update" ? columns.map(({ name }) => ofTarget(name)) : [];
    const selected = [...place, ...settings.map(({ value }) => bracketed(value)), ...before];
    const query = await this.workspace.compile(
      sql`SELECT ${joined(selected.map((value, at) => sql`${value} AS ${ident(`firn#${at}`)}`))} FROM ${FROM[clause.when]} WHERE ${conditionOf(clause, clauses)}`,
      inputs,
    );
    const computed = settings.map(
      ({ path }, at): Computed => ({ path, sql: `v${at}`, type: query.columns[place.length + at]?.type ?? BIGINT }),
    );
    const options = { label: table.label, timeZone: this.workspace.settings.timeZone };
    const after = schema.fields.map((field, at) => {
      const value =
        verb === "delete" ? "NULL" : valueAfter(field, verb === "update" ? `old${at}` : undefined, computed, options);
      return `(${value})::${sqlType(field.type)} AS ${slot(at)}`;
    });
    const differences = schema.fields.flatMap((field, at) =>
      settings.some(({ path }) => path[0] === field) ? `${slot(at)} IS DISTINCT FROM old${at}` : [],
    );
    const outcome =
      verb === "update"
        ? `CASE WHEN ${differences.join(" OR ") || "false"} THEN 'update' ELSE 'keep' END`
        : `'${verb}'`;
    const names = ["task", "pos", ...computed.map(({ sql }) => sql), ...before.map((_, at) => `old${at}`)];
    const rows = `SELECT *, ${after.join(", ")} FROM (${await query.scan(ALL_ROWS)}\n) AS taken(${names})`;
    return `SELECT ${outcome} AS verb, task::BIGINT AS task, pos::BIGINT AS pos, ${columns.map((_, at) => slot(at))} FROM (${rows})`;
  }
}
