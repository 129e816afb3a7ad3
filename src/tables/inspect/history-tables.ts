import { BIGINT, BOOLEAN, INT, STRING, TIMESTAMP } from "../../data/types.js";
import { ancestorsOf, headOf, type Snapshot, type SnapshotRef, type TableMetadata } from "../spec/metadata.js";
import type { Table } from "../table.js";
import { instant, type Listing, listing, long } from "./columns.js";

export function snapshotsTable({ metadata }: Table): Listing {
  return listing<Snapshot>(
    [
      ["committed_at", TIMESTAMP, (it) => instant(it["timestamp-ms"])],
      ["snapshot_id", BIGINT, (it) => it["snapshot-id"]],
      ["parent_id", BIGINT, (it) => it["parent-snapshot-id"]],
      ["operation", STRING, (it) => it.summary?.operation],
      ["manifest_list", STRING, (it) => it["manifest-list"]],
      [
        "summary",
        { kind: "map", key: STRING, value: STRING },
        ({ summary }) => summary && Object.entries(summary).filter(([key]) => key !== "operation"),
      ],
    ],
    () => metadata.snapshots,
  );
}

export function historyTable({ metadata }: Table): Listing {
  const parents = new Map(metadata.snapshots.map((it) => [it["snapshot-id"], it["parent-snapshot-id"]]));
  const current = new Set(ancestorsOf(metadata, headOf(metadata)).map((it) => it["snapshot-id"]));
  return listing<TableMetadata["snapshot-log"][number]>(
    [
      ["made_current_at", TIMESTAMP, (it) => instant(it["timestamp-ms"])],
      ["snapshot_id", BIGINT, (it) => it["snapshot-id"]],
      ["parent_id", BIGINT, (it) => parents.get(it["snapshot-id"])],
      ["is_current_ancestor", BOOLEAN, (it) => current.has(it["snapshot-id"])],
    ],
    () => metadata["snapshot-log"],
  );
}

export function refsTable({ metadata }: Table): Listing {
  return listing<[string, SnapshotRef]>(
    [
      ["name", STRING, ([name]) => name],
      ["type", STRING, ([, ref]) => ref.type.toUpperCase()],
      ["snapshot_id", BIGINT, ([, ref]) => ref["snapshot-id"]],
      ["max_reference_age_in_ms", BIGINT, ([, ref]) => long(ref["max-ref-age-ms"])],
      ["min_snapshots_to_keep", INT, ([, ref]) => ref["min-snapshots-to-keep"]],
      ["max_snapshot_age_in_ms", BIGINT, ([, ref]) => long(ref["max-snapshot-age-ms"])],
    ],
    () => Object.entries(metadata.refs),
  );
}
