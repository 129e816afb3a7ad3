import { regroupManifests, scatteredManifests } from "../tables/maintenance/regroup-manifests.js";
import type { Maintainer, Operation } from "./maintainer.js";
import { openBranch } from "./open-table.js";
import type { MaintenanceResult } from "./result.js";

export const rewriteManifest: Maintainer<Operation<"rewrite_manifest">> = {
  async run({ dryRun = false }, maintained, { runId }): Promise<MaintenanceResult> {
    const { table, branch } = await openBranch(maintained);
    if (dryRun) return { dryRun, counts: { manifestsRewritten: (await scatteredManifests(table, branch)).length } };
    const { snapshot, rewritten, written } = await regroupManifests(table, { branch, runId });
    return {
      dryRun,
      counts: { manifestsRewritten: rewritten, manifestsAdded: written },
      snapshotId: snapshot?.["snapshot-id"],
    };
  },
};
