import type { Field } from "../../../data/types.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../../dialect/spark-text.js";
import { indexOf, partitionIndexes } from "../../../outputs/files/parts.js";
import type { Target } from "../../../outputs/writer.js";
import type { Cluster } from "../cluster.js";
import { allOf, type RemoteView } from "../views.js";

const ROW = ident("firn#row");

/** The rows in the order that the output asks for, cut into at most `parts` runs of about one length. */
export function arranged(
  { output }: Target,
  rows: RemoteView,
  { views }: Cluster,
  parts?: number,
): Promise<RemoteView> {
  const { columns } = rows;
  const nameAt = (index: number): SourceText => ident((columns[index] as Field).name);
  const keys = partitionIndexes(output, columns).map(nameAt);
  const order = output.sort.map(
    ({ column, descending }) => sql`${nameAt(indexOf(column, columns, "sort"))} ${descending ? sql`DESC` : sql`ASC`}`,
  );
  const sorted = order.length > 0 ? sql`${allOf(rows)} ORDER BY ${joined([...keys, ...order])}` : allOf(rows);
  if (parts === undefined) return views.derive(sorted, [rows]);
  const numbered = sql`SELECT *, monotonically_increasing_id() AS ${ROW} FROM (${sorted})`;
  const cut = sql`SELECT /*+ REPARTITION_BY_RANGE(${parts}, ${ROW}) */ * FROM (${numbered})`;
  return views.derive(sql`SELECT * EXCEPT (${ROW}) FROM (${cut}) SORT BY ${ROW}`, [rows]);
}
