import type { DataType } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql } from "../../dialect/spark-text.js";
import { collect, type Session, type View } from "../../engines/engine.js";
import { sparkSql } from "../../plan/sql.js";

/** Spark allows 64 expressions in grouping sets, and each one widens every group's row. */
const KEYS_PER_SCAN = 32;

export interface Key {
  readonly sql: SourceText;
  /** How many of its commonest values are wanted. */
  readonly top: number;
}

/** Of the values that are not null. */
export interface Frequencies {
  readonly distinct: number;
  readonly unique: number;
  readonly type: DataType;
  readonly top: readonly { readonly value: Value; readonly count: number }[];
}

async function scan(session: Session, rows: View, keys: readonly Key[]): Promise<Frequencies[]> {
  const over = (view: View, query: SourceText, shared = false): Promise<View> =>
    session.define(sparkSql(query), new Map([["t", view]]), { shared });
  const names = keys.map((_, index) => sql`k${index}`);
  const which = joined(
    names.map((name, index) => sql`WHEN ${name} IS NOT NULL THEN ${index}`),
    " ",
  );
  const groups = await over(
    rows,
    sql`SELECT CASE ${which} END AS which, count(*) AS n, ${joined(names)}
      FROM (SELECT ${joined(keys.map((key, index) => sql`${key.sql} AS k${index}`))} FROM t)
      GROUP BY GROUPING SETS (${joined(names.map((name) => sql`(${name})`))})`,
    true,
  );
  const totals = await collect(
    session,
    await over(groups, sql`SELECT which, count(*), count_if(n = 1) FROM t GROUP BY 1`),
  );
  const counted = keys.map((key, index) => {
    const [, distinct = 0, unique = 0] = totals.find(([found]) => found === index) ?? [];
    return { ...key, distinct: Number(distinct), unique: Number(unique) };
  });
  // Leaving out the values that occur once spares the sorting of a whole key column.
  const listedWhole = counted.flatMap(({ distinct, top }, index) => (distinct <= top ? sql`which = ${index}` : []));
  const ranked = await over(
    groups,
    sql`SELECT * FROM (
        SELECT *, row_number() OVER (PARTITION BY which ORDER BY n DESC, ${joined(names)}) AS place
        FROM t WHERE ${joined([sql`n > 1`, ...listedWhole], " OR ")}
      ) WHERE place <= ${Math.max(...keys.map(({ top }) => top))} ORDER BY place`,
  );
  const commonest = await collect(session, ranked);
  await session.unpersist(groups);
  return counted.map(({ distinct, unique, top }, index) => ({
    distinct,
    unique,
    type: ranked.columns[index + 2]?.type as DataType,
    top: commonest
      .filter(([found]) => found === index)
      .slice(0, top)
      .map((row) => ({ value: row[index + 2] ?? null, count: Number(row[1]) })),
  }));
}

/** Counts the values of many expressions over `rows`, exactly. Each scan reads only the columns of its own keys. */
export async function frequenciesOf(
  session: Session,
  rows: View,
  keys: readonly Key[],
): Promise<Map<Key, Frequencies>> {
  const found = new Map<Key, Frequencies>();
  for (let start = 0; start < keys.length; start += KEYS_PER_SCAN) {
    const some = keys.slice(start, start + KEYS_PER_SCAN);
    for (const [index, frequencies] of (await scan(session, rows, some)).entries()) {
      found.set(some[index] as Key, frequencies);
    }
  }
  return found;
}
