import { ALL_ROWS } from "../../../data/predicate.js";
import { someType } from "../../../data/some-type.js";
import { type DataType, VOID } from "../../../data/types.js";
import { failure, hasCode } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import type { MergeClause } from "../../../dialect/contract.js";
import { volatileCallIn } from "../../../dialect/index.js";
import { bracketed, ident, joined, sql } from "../../../dialect/spark-text.js";
import { conditionOf, SOURCE_ALIAS, settingsOf, TARGET_ALIAS } from "../../../outputs/iceberg-merge-clauses.js";
import type { MergeRequest } from "../../../outputs/iceberg-merge-join.js";
import type { Merged } from "../../../outputs/iceberg-work.js";
import { removeFiles } from "../../../tables/commit/removal.js";
import { sumOf } from "../../../tables/spec/manifests.js";
import { headOf, type Properties, schemaOf } from "../../../tables/spec/metadata.js";
import { columnsOf, dataTypeOf, type NestedField } from "../../../tables/spec/schema.js";
import type { Table } from "../../../tables/table.js";
import { conformValue as checkTypes } from "../../../tables/write/conform.js";
import type { Rewrite } from "../../../tables/write/rewrite.js";
import type { Staging } from "../../../tables/write/staging.js";
import type { Cluster } from "../cluster.js";
import { localRelation } from "../connect/results.js";
import type { RemoteView } from "../views.js";
import { conformValue } from "./conform.js";
import { branchAt, Shadow } from "./shadow.js";

const [OLD, NEW] = [ident(TARGET_ALIAS), ident(SOURCE_ALIAS)];
/** In the order that Spark's grammar wants. */
const WHEN: Record<MergeClause["when"], SourceText> = {
  matched: sql`MATCHED`,
  "not-matched": sql`NOT MATCHED`,
  "not-matched-by-source": sql`NOT MATCHED BY SOURCE`,
};
const EXACT_JSON = sql`map('timestampFormat', 'y-M-d H:m:s.SSSSSSXXX', 'timestampNTZFormat', 'y-M-d H:m:s.SSSSSS')`;

interface Stored {
  readonly path: readonly NestedField[];
  readonly value: SourceText;
  readonly isVolatile?: boolean;
}

const pathSql = (path: readonly NestedField[]): SourceText =>
  joined(
    path.map(({ name }) => ident(name)),
    ".",
  );

function differs({ path, value }: Stored): SourceText {
  // Spark cannot compare maps.
  const hasMap = someType(dataTypeOf((path.at(-1) as NestedField).type), ({ kind }) => kind === "map");
  const comparable = (side: SourceText): SourceText => (hasMap ? sql`to_json(${side}, ${EXACT_JSON})` : side);
  return sql`${comparable(sql`${OLD}.${pathSql(path)}`)} IS DISTINCT FROM ${comparable(value)}`;
}

/** Writes a merge's clauses with every value made to fit its column. */
class Clauses {
  readonly reads: RemoteView[] = [];

  constructor(
    private readonly request: MergeRequest,
    private readonly sides: { readonly target: RemoteView; readonly source: RemoteView },
    private readonly cluster: Cluster,
  ) {}

  async expression(written: SourceText): Promise<SourceText> {
    const { target, source } = this.sides;
    const { text, reads } = await this.cluster.expression(written, [...target.columns, ...source.columns]);
    this.reads.push(...reads);
    return bracketed(text);
  }

  /** Its condition rules out the rows of earlier clauses, so that it can also pass over rows that it would not change. */
  async sqlOf(clause: MergeClause): Promise<SourceText> {
    const { table, clauses } = this.request;
    const head = sql`WHEN ${WHEN[clause.when]} AND ${await this.expression(conditionOf(clause, clauses))}`;
    if (clause.action.kind === "delete") return sql`${head} THEN DELETE`;
    const stored = await this.storedBy(clause);
    if (clause.action.kind === "update") {
      const changes = stored.some(({ isVolatile }) => isVolatile) ? sql`true` : joined(stored.map(differs), " OR ");
      const settings = stored.map(({ path, value }) => sql`${OLD}.${pathSql(path)} = ${value}`);
      return sql`${head} AND (${changes}) THEN UPDATE SET ${joined(settings)}`;
    }
    const absent = schemaOf(table.metadata)
      .fields.filter((field) => !stored.some(({ path }) => path[0] === field))
      .map((field) => ({ path: [field], value: conformValue(sql`NULL`, VOID, field, table.label) }));
    const all = [...stored, ...absent];
    return sql`${head} THEN INSERT (${joined(all.map(({ path }) => pathSql(path)))}) VALUES (${joined(all.map(({ value }) => value))})`;
  }

  private async storedBy(clause: MergeClause): Promise<Stored[]> {
    const { table, mergeSchema } = this.request;
    const { target, source } = this.sides;
    const { views, workspace } = this.cluster;
    const settings = settingsOf(clause, schemaOf(table.metadata), source.columns, mergeSchema);
    const values: SourceText[] = [];
    for (const { value } of settings) values.push(await this.expression(value));
    const visible = [
      ...(clause.when === "not-matched" ? [] : [sql`${ident(target.name)} AS ${OLD}`]),
      ...(clause.when === "not-matched-by-source" ? [] : [sql`${ident(source.name)} AS ${NEW}`]),
    ];
    const { columns } = await views.derive(sql`SELECT ${joined(values)} FROM ${joined(visible)}`, []);
    return settings.map(({ path, value }, index) => {
      const [field, type] = [path.at(-1) as NestedField, columns[index]?.type as DataType];
      const name = path.map((part) => part.name).join(".");
      checkTypes("", type, field, { label: table.label, timeZone: workspace.settings.timeZone }, name);
      const fitted = conformValue(values[index] as SourceText, type, field, table.label, name);
      return { path, value: fitted, isVolatile: volatileCallIn(value) !== undefined };
    });
  }
}

/** A merge that only inserts is an append to Spark. Of that, as of any in older versions, only the files tell. */
function countsOf({ table, added, replaced }: Rewrite & { readonly table: Table }): Merged<RemoteView>["counts"] {
  const { summary = {} } = headOf(table.metadata) ?? {};
  const figure = (verb: string): number => Number(summary[`spark.merge-into.num-target-rows-${verb}`] ?? -1);
  if (figure("inserted") >= 0 && added.length + replaced.length > 0)
    return { rowsInserted: figure("inserted"), rowsUpdated: figure("updated"), rowsDeleted: figure("deleted") };
  const [written = 0, gone = 0] = [added, replaced].map((files) => sumOf(files, (file) => file.recordCount));
  const rowsUpdated = Math.min(written, gone);
  return { rowsInserted: written - rowsUpdated, rowsUpdated, rowsDeleted: gone - rowsUpdated };
}

/** Runs `MERGE INTO` on a shadow of the table. Any change of another writer's makes it a conflict. */
export async function mergeInto(
  rows: RemoteView,
  request: MergeRequest,
  staging: Staging,
  properties: Properties,
  cluster: Cluster,
): Promise<Merged<RemoteView>> {
  const { views } = cluster;
  const { merge, table, snapshot } = request;
  const source = await views.steady(rows);
  const target = await views.add(localRelation(columnsOf(schemaOf(table.metadata), table.label), []));
  const clauses = new Clauses(request, { target, source }, cluster);
  const parts = [sql`ON ${await clauses.expression(merge.on)}`];
  for (const when of Object.keys(WHEN))
    for (const clause of request.clauses) if (clause.when === when) parts.push(await clauses.sqlOf(clause));
  const shadow = await Shadow.open(branchAt(table.metadata, snapshot), cluster, properties);
  const statement = sql`MERGE INTO ${shadow.name} AS ${OLD} USING ${ident(source.name)} AS ${NEW} ${joined(parts, "\n")}`;
  const changes = await shadow
    .change(staging, () => views.run(statement, [source, ...clauses.reads]))
    .catch((error: unknown) => {
      if (!hasCode(error, "merge-cardinality")) throw error;
      throw failure("merge-cardinality", `several new rows match one row of ${table.label}`, {
        at: merge.at,
        hint: "keep one row for each key before merging, for instance with row_number()",
      });
    });
  const counts = countsOf(changes);
  // Spark rewrites the files of all matched rows, even if it changes none.
  const isIdle = Object.values(counts).every((count) => count === 0);
  return {
    ...(isIdle ? { added: [], replaced: [], removal: removeFiles([]) } : changes),
    filter: ALL_ROWS,
    source,
    counts,
  };
}
