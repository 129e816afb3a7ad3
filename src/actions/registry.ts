import type { Maintenance } from "../plan/action.js";
import type { Maintainer, Operation } from "./maintainer.js";

export type { MaintainedTable, Maintainer } from "./maintainer.js";

/** Each loads when a job first needs it. */
export const maintainers: {
  readonly [K in Maintenance["kind"]]?: () => Promise<Maintainer<Operation<K>>>;
} = {
  rewrite_dataset: async () => (await import("./rewrite-dataset.js")).rewriteDataset,
  rewrite_manifest: async () => (await import("./rewrite-manifest.js")).rewriteManifest,
  expire_snapshots: async () => (await import("./expire-snapshots.js")).expireSnapshotsAction,
  remove_orphans: async () => (await import("./remove-orphans.js")).removeOrphans,
  delete_from_dataset: async () => (await import("./delete-from-dataset.js")).deleteFromDataset,
};
