export interface MaintenanceResult {
  /** Nothing was changed: the figures say what would be. */
  readonly dryRun: boolean;
  /** By camel-case name: `filesRewritten`, `snapshotsExpired`, `rowsDeleted`. */
  readonly counts: Readonly<Record<string, number>>;
  readonly snapshotId?: bigint;
  /** The files that were deleted from storage, or would be. */
  readonly deletedFiles?: readonly string[];
}
