import type { Sweeper } from "../../actions/maintainer.js";
import { STRING } from "../../data/types.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../dialect/spark-text.js";
import { snapshotOf } from "../../tables/spec/metadata.js";
import { normalLocation } from "../../tables/table.js";
import type { Cluster } from "./cluster.js";
import { localRelation } from "./connect/results.js";
import { Shadow } from "./outputs/shadow.js";

const LONG_AGO = sql`TIMESTAMP '1970-01-02'`;
const DELETES_AT_ONCE = sql`16`;

/** firn decides what may go, under the guards that it has on any engine, and Iceberg's procedures delete it. */
export function sweeperOn(cluster: Cluster): Sweeper {
  const { views } = cluster;
  return {
    expired(before, after) {
      const gone = before.snapshots.map((snapshot) => snapshot["snapshot-id"]).filter((id) => !snapshotOf(after, id));
      // With no limit of age left, the procedure expires the snapshots that it is given and no others.
      const refs = Object.entries(after.refs).map(([name, { type, "snapshot-id": id }]) => [
        name,
        { type, "snapshot-id": id },
      ]);
      const properties = Object.entries(before.properties).filter(([key]) => !key.startsWith("history."));
      const metadata = { ...before, refs: Object.fromEntries(refs), properties: Object.fromEntries(properties) };
      const ids = sql`array(${joined(gone.map((id) => generatedText(`${id}L`)))})`;
      const args = {
        older_than: LONG_AGO,
        snapshot_ids: ids,
        max_concurrent_deletes: DELETES_AT_ONCE,
        stream_results: sql`true`,
      };
      return Shadow.during(metadata, cluster, (shadow) => views.run(shadow.call("expire_snapshots", args)));
    },

    async orphans(metadata, locations) {
      const named = await views.add(
        localRelation(
          [{ name: "file_path", type: STRING }],
          locations.map((location) => [normalLocation(location)]),
        ),
      );
      const listed = await views.derive(
        sql`SELECT file_path, timestamp_seconds(0) AS last_modified FROM ${ident(named.name)}`,
        [named],
      );
      const args = {
        file_list_view: text(listed.name),
        location: text(normalLocation(metadata.location)),
        max_concurrent_deletes: DELETES_AT_ONCE,
      };
      await Shadow.during(metadata, cluster, (shadow) => views.run(shadow.call("remove_orphan_files", args)));
    },
  };
}
