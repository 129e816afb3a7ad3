import { ALL_ROWS, allOf, anyOf, type Predicate } from "../../data/predicate.js";
import { failure } from "../../diagnostics/errors.js";
import type { Removal } from "../commit/removal.js";
import { liveEntries } from "../manifest-reader.js";
import { partitionsPruner, pruner } from "../scan/pruning.js";
import type { DataFile } from "../spec/manifests.js";
import { schemaOf, specOf, type TableMetadata } from "../spec/metadata.js";
import { isUnpartitioned, partitionKey, slotsOf } from "../spec/partitions.js";
import { dataTypeOf } from "../spec/schema.js";

/** The rows that can lie in a file's partition, as far as a predicate can say it. */
function rowsOfPartition(metadata: TableMetadata, { specId, partition }: DataFile): Predicate {
  const tests = slotsOf(metadata, specId).map(({ field, derived }, index): Predicate => {
    if (!derived || field.transform === "void") return ALL_ROWS;
    const column = derived.source.path.map(({ name }) => name);
    const value = partition[index] ?? null;
    if (value === null) return { kind: "is-null", column };
    const type = dataTypeOf(derived.sourceType);
    if (field.transform === "identity") return { kind: "compare", column, operator: "=", value: { type, value } };
    const span = derived.transform.span?.(value, derived.sourceType);
    if (!span) return { kind: "not-null", column };
    return allOf([
      { kind: "compare", column, operator: ">=", value: { type, value: span[0] } },
      { kind: "compare", column, operator: "<", value: { type, value: span[1] } },
    ]);
  });
  return allOf(tests);
}

/** Removes the files in the partitions of `added`. A file of an older layout that may share their rows is refused. */
export function removePartitions(added: readonly DataFile[]): Removal {
  const partitions = new Map(added.map((file) => [partitionKey(file), file]));
  return async (table, manifests) => {
    const { metadata } = table;
    const specId = added[0]?.specId;
    if (specId === undefined) return [];
    if (isUnpartitioned(specOf(metadata, specId))) return liveEntries(table, manifests);
    const older = manifests.filter((manifest) => manifest.specId !== specId && manifest.content === "data");
    if (older.length > 0) {
      const rows = anyOf([...partitions.values()].map((file) => rowsOfPartition(metadata, file)));
      const { manifestMayMatch, mayMatch } = pruner(metadata, schemaOf(metadata), rows);
      const ambiguous = (await liveEntries(table, older.filter(manifestMayMatch))).find(({ file }) => mayMatch(file));
      if (ambiguous) {
        throw failure(
          "ambiguous-overwrite",
          `${ambiguous.file.path} has an older partition layout of ${table.label}, and may hold rows of the partitions to replace`,
          { hint: "run rewrite_dataset with rewrite-all first, or overwrite the whole table" },
        );
      }
    }
    const entries = await liveEntries(table, manifests.filter(partitionsPruner(metadata, added)));
    return entries.filter(({ file }) => partitions.has(partitionKey(file)));
  };
}
