import { type Field, sameName, typeName, VOID } from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { booleanOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { conform, mergeFields } from "./conform.js";
import type { Contents, Group, Reading } from "./format.js";

/** Files that declare the same columns. */
export interface Layout {
  readonly files: readonly FileInfo[];
  readonly columns: readonly Field[];
  /** Makes the rows readable, with `columns`. */
  load(): Promise<Group["select"]>;
}

function valuesOf(layout: Layout, columns: readonly Field[], byPosition: boolean): string[] {
  return columns.map(({ name, type }, position) => {
    const exact = byPosition ? position : layout.columns.findIndex((column) => column.name === name);
    const index = exact >= 0 ? exact : layout.columns.findIndex((column) => sameName(column.name, name));
    const stored = layout.columns[index]?.type ?? VOID;
    const value = conform(slot(index), stored, type);
    if (value) return value;
    const found = `"${name}" is ${typeName(stored)} in ${layout.files[0]?.location}`;
    throw failure("schema-mismatch", `${found}, which cannot be read as ${typeName(type)}`, {
      hint: "mergeSchema: true widens numbers; for other types, read the files as separate inputs and cast",
    });
  });
}

/** `reading`, with the session's `mergeSchema` for this format where the input gives none of its own. */
export function withMergeDefault(reading: Reading, format: "parquet" | "orc"): Reading {
  const value = reading.workspace.settings.conf.get(`spark.sql.${format}.mergeschema`);
  return value === undefined ? reading : { ...reading, options: [{ key: "mergeSchema", value }, ...reading.options] };
}

/** For formats whose files carry their schema. As in Spark, the first file's counts unless `mergeSchema` is set. */
export async function selfDescribed(
  files: readonly FileInfo[],
  { options, schema, workspace }: Reading,
  layoutsOf: (files: readonly FileInfo[]) => Promise<Layout[]>,
): Promise<Contents> {
  const merges = booleanOption(options, "mergeSchema");
  const sampled = schema ? [] : merges ? files : files.slice(0, 1);
  const known = sampled.length > 0 ? await layoutsOf(sampled) : [];
  const columns = schema ?? known.map((layout) => layout.columns).reduce(mergeFields);
  const byPosition = booleanOption(options, "positionalFieldMatching") ?? false;
  const warnOfLoss = (layout: Layout): void => {
    const lost = mergeFields(columns, layout.columns).find(
      ({ type }, index) => index >= columns.length || typeName(type) !== typeName(columns[index]?.type ?? VOID),
    );
    if (!lost || schema || merges !== undefined) return;
    const message = `${layout.files[0]?.location} has data in "${lost.name}" that the first file's schema leaves out`;
    workspace.problems.warn("columns-skipped", message, { hint: "set mergeSchema to true or false" });
  };
  return {
    columns,
    costly: false,
    async prepare(wanted) {
      const groups: Group[] = [];
      const isKnown = wanted.length === files.length && sampled.length === files.length;
      for (const layout of isKnown ? known : await layoutsOf(wanted)) {
        const values = [...valuesOf(layout, columns, byPosition), slot(layout.columns.length)].join(", ");
        warnOfLoss(layout);
        const select = await layout.load();
        const names = slots([...layout.columns, 0]);
        groups.push({
          files: layout.files,
          select: (some) => `SELECT ${values} FROM (${select(some)}) AS stored${names}`,
        });
      }
      return groups;
    },
  };
}
