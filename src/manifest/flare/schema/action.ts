import { z } from "zod";
import {
  ignored,
  list,
  named,
  optional,
  options,
  parsed,
  positive,
  required,
  section,
  source,
} from "../../schema/fields.js";

export const dryRun = optional(z.boolean(), "Reports what would be done, and changes nothing.", {
  guard: "place",
  needsValue: "give it the value true or false",
});

const common = {
  input: optional(named, "The input whose table is meant. Not needed when the job has only one.", {
    guard: "spelling",
  }),
};

const cutoffs = {
  olderThanMillis: optional(source, "The cut-off, in milliseconds since 1970.", { guard: "place" }),
  olderThanTimestamp: optional(source, "The cut-off as a timestamp, in UTC unless it names a zone.", {
    guard: "place",
  }),
  olderThan: optional(source, "The cut-off in either form.", { guard: "place", aliases: ["expireOlderThan"] }),
};

const snapshotId = parsed(
  (text) => (/^-?\d{1,19}$/.test(text) ? BigInt(text) : undefined),
  "a snapshot id is a whole number",
);

// An action that deletes takes no key that it does not know.
export const action = z.discriminatedUnion("name", [
  section(
    "rewrite_dataset",
    z.object({
      name: required(z.literal("rewrite_dataset"), "Compacts the data files. The rows stay the same."),
      ...common,
      dryRun,
      options: optional(
        section(
          "rewrite_dataset options",
          z.object({
            strategy: optional(
              z.enum(["binpack", "sort"]),
              "By default `binpack`, or `sort` when there is a `sortOrder`.",
            ),
            sortOrder: optional(source, "`kg DESC NULLS LAST, tag` or `zorder(a, b)`; by default the table's order."),
            where: optional(source, "Rewrites only the files that may hold such rows."),
            properties: optional(options, "`target-file-size-bytes`, `rewrite-all` and the like."),
            dryRun,
          }),
        ),
        "Its settings.",
      ),
    }),
  ),
  section(
    "rewrite_manifest",
    z.object({
      name: required(z.literal("rewrite_manifest"), "Regroups the manifest files."),
      ...common,
      options: optional(section("rewrite_manifest options", z.object({ useCaching: ignored })), "Its settings."),
    }),
  ),
  section(
    "expire_snapshots",
    z.strictObject({
      name: required(z.literal("expire_snapshots"), "Forgets old snapshots, and deletes the files that only they use."),
      ...common,
      dryRun,
      options: optional(
        section(
          "expire_snapshots options",
          z.strictObject({
            ...cutoffs,
            retainLast: optional(positive, "Keeps this many of the newest snapshots, whatever their age.", {
              guard: "place",
            }),
            snapshotIds: list(snapshotId, "Snapshots to expire. With no cut-off, only these go.", {
              guard: "place",
              aliases: ["expireSnapshotId"],
            }),
            dryRun,
            maxConcurrentDeletes: ignored,
            streamDeleteResults: ignored,
          }),
        ),
        "Its settings.",
      ),
    }),
  ),
  section(
    "remove_orphans",
    z.strictObject({
      name: required(z.literal("remove_orphans"), "Deletes files under the table that no metadata refers to."),
      ...common,
      dryRun,
      options: optional(
        section(
          "remove_orphans options",
          z.strictObject({
            ...cutoffs,
            location: optional(named, "Looks only in this folder of the table."),
            dryRun,
            maxConcurrentDeletes: ignored,
          }),
        ),
        "Its settings.",
      ),
    }),
  ),
  section(
    "delete_from_dataset",
    z.strictObject({
      name: required(z.literal("delete_from_dataset"), "Deletes rows."),
      ...common,
      deleteWhere: required(source, "A predicate in which the table is `target`. It may read the job's views.", {
        guard: "place",
      }),
      dryRun,
      options: optional(section("delete_from_dataset options", z.strictObject({ dryRun })), "Its settings."),
    }),
  ),
]);

export type ActionDefinition = z.output<typeof action>;
