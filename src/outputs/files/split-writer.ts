import { ALL_ROWS } from "../../data/predicate.js";
import type { Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import type { Option } from "../../plan/options.js";
import type { StagedWrite, Target, WriteResult } from "../writer.js";
import { indexOf } from "./parts.js";

/** The target with `value` for the last `*` of its address. */
function targetFor(target: Target, value: string): Target {
  const filled = (pattern: string): string => pattern.replace(/\*(?!.*\*)/s, () => value);
  const { place } = target;
  return place.kind === "storage"
    ? { ...target, place: { ...place, label: filled(place.label), location: filled(place.location) } }
    : target;
}

/** Values come from the data, and must not lead out of the output's folder, or into each other's. */
function checkValues(values: readonly (string | null)[], pattern: string): void {
  const [, start = "", end = ""] = /([^/]*)\*([^*]*)$/s.exec(pattern) ?? [];
  const paths = new Set(values.map((value) => `${start}${value}${end}`.replace(/\/+$/, "")));
  for (const value of values) {
    const names = `${start}${value}${end.replace(/\/+$/, "")}`.split("/");
    const isNested = names.some((_, depth) => depth > 0 && paths.has(names.slice(0, depth).join("/")));
    if (value !== null && !isNested && !names.some((name) => /^\.{0,2}$|\0/.test(name))) continue;
    throw failure("unsafe-write", `the value ${JSON.stringify(value)} cannot name a folder of its own in ${pattern}`, {
      hint: "leave such rows out, or change their values",
    });
  }
}

/** Stages the rows of each value of the column `splitBy` as an output of their own. */
export async function stageSplit(
  target: Target,
  rows: Source,
  splitBy: Option,
  { database }: Workspace,
  stage: (target: Target, rows: Source) => Promise<StagedWrite>,
): Promise<StagedWrite> {
  const { output, place } = target;
  const key = indexOf({ name: splitBy.value, at: splitBy.at ?? output.at }, rows.columns, "split");
  const columns = rows.columns.filter((_, index) => index !== key);
  if (rows.columns[key]?.type.kind !== "string" || columns.length === 0)
    throw invalid("bad-option", "splitBy needs a string column, and another for the files", { at: splitBy.at });
  const others = rows.columns.map((_, index) => slot(index)).filter((name) => name !== slot(key));
  const table = database.freshName("split");
  const staged: StagedWrite[] = [];
  const discard = async (): Promise<void> => {
    for (const write of staged) await write.discard();
    await database.run(`DROP TABLE IF EXISTS ${table}`).catch(() => undefined);
  };
  try {
    const source = `(${await rows.scan(ALL_ROWS)}\n) AS source${slots(rows.columns)}`;
    await database.run(`CREATE TABLE ${table} AS SELECT * FROM ${source} ORDER BY ${slot(key)}`);
    const ranges = await database.rows(
      `SELECT ${slot(key)}, min(rowid), max(rowid) FROM ${table} GROUP BY 1 ORDER BY 2`,
    );
    const values = ranges.map(([value]) => value as string | null);
    checkValues(values, place.kind === "storage" ? place.location : "");
    for (const [value, first, last] of ranges) {
      const query = `SELECT ${others} FROM ${table} WHERE rowid BETWEEN ${Number(first)} AND ${Number(last)}`;
      staged.push(await stage(targetFor(target, String(value)), { columns, costly: false, scan: async () => query }));
    }
  } catch (error) {
    await discard().catch(() => undefined);
    throw error;
  }
  return {
    discard,
    async commit() {
      const results: WriteResult[] = [];
      for (const write of staged) results.push(await write.commit());
      const total = (figure: "rows" | "files" | "bytes"): number => results.reduce((sum, one) => sum + one[figure], 0);
      const written = results.filter(({ operation }) => operation !== "ignored");
      const { operation = "unchanged" } = written[0] ?? results[0] ?? {};
      return {
        operation,
        rows: total("rows"),
        files: total("files"),
        bytes: total("bytes"),
        counts: { folders: written.length },
      };
    },
  };
}
