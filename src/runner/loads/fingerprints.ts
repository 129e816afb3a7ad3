import { BIGINT, type Field, STRING, sameName, typeName } from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { parseType } from "../../dialect/index.js";
import { ident, joined, sql, typeSql } from "../../dialect/spark-text.js";
import type { Session, View } from "../../engines/engine.js";
import { ask, derive } from "../job-context.js";

/** The columns that tell rows apart, each with its type as Spark SQL. Stored, so that a new column changes nothing. */
export type Identity = readonly (readonly [name: string, type: string])[];

/** MD5 digests in hex, end to end: one for each row, so equal rows repeat theirs. */
export type Fingerprints = string;

const DIGEST_LENGTH = 32;

export function identityOf(columns: readonly Field[]): Identity {
  return columns.map(({ name, type }) => [name, typeSql(type).text]);
}

/** Spark SQL for a row's fingerprint. It gives the same on every engine and in every release. */
export function fingerprintSql(identity: Identity, columns: readonly Field[]): SourceText {
  const cells = identity.map(([name, typeText]) => {
    const column = columns.find((candidate) => sameName(candidate.name, name));
    if (!column) {
      throw failure("schema-changed", `the column "${name}" is gone, and the load tells its rows apart by it`, {
        hint: "say how far the load has come with: firn state set FILE cursor=VALUE",
      });
    }
    const type = parseType(generatedText(typeText));
    const value =
      typeName(type) === typeName(column.type) ? ident(name) : sql`try_cast(${ident(name)} AS ${typeSql(type)})`;
    const exact =
      type.kind === "timestamp" ? sql`unix_micros(${value})` : type.kind === "binary" ? sql`hex(${value})` : value;
    return sql`coalesce(concat(length(CAST(${exact} AS string)), ':', CAST(${exact} AS string)), '-')`;
  });
  return sql`md5(concat(${joined(cells)}))`;
}

export async function fingerprintsOf(
  session: Session,
  rows: View,
  fingerprint: SourceText,
  where: SourceText,
): Promise<Fingerprints> {
  const digests = await ask(session, sql`SELECT ${fingerprint} FROM candidates WHERE ${where}`, { candidates: rows });
  return digests.map(([digest]) => digest).join("");
}

/**
 * `rows`, with those that meet `where` matched one for one against `known`:
 * either only the matched ones are kept, or only the others.
 */
export async function matchRows(
  session: Session,
  rows: View,
  options: { fingerprint: SourceText; where: SourceText; known: Fingerprints; keep: "known" | "unknown" },
): Promise<View> {
  const { fingerprint, where, known, keep } = options;
  const counts = new Map<string, bigint>();
  for (let start = 0; start < known.length; start += DIGEST_LENGTH) {
    const digest = known.slice(start, start + DIGEST_LENGTH);
    counts.set(digest, (counts.get(digest) ?? 0n) + 1n);
  }
  const columns = [
    { name: "firn_known", type: STRING },
    { name: "firn_copies", type: BIGINT },
  ];
  const names = joined(rows.columns.map(({ name }) => ident(name)));
  const query = sql`
    SELECT ${names} FROM candidates WHERE NOT coalesce(${where}, false)
    UNION ALL
    SELECT ${names} FROM (
      SELECT *, row_number() OVER (PARTITION BY firn_print ORDER BY firn_print) AS firn_copy
      FROM (SELECT *, ${fingerprint} AS firn_print FROM candidates WHERE ${where})
    ) LEFT JOIN known ON firn_print = firn_known
    WHERE firn_copy ${keep === "known" ? sql`<=` : sql`>`} coalesce(firn_copies, 0)`;
  return derive(session, query, { candidates: rows, known: await session.load(columns, [...counts]) }, true);
}
