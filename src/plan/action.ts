import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Named } from "./job.js";
import type { Options } from "./options.js";

/** Maintenance of the Iceberg table behind one of the job's inputs. */
export interface Action {
  readonly input: Named;
  readonly operation: Maintenance;
  readonly at: Position;
}

/** Milliseconds since 1970, or a timestamp as text (UTC unless it names a zone). */
export type Cutoff =
  | { readonly kind: "millis"; readonly millis: number; readonly at?: Position }
  | { readonly kind: "text"; readonly text: string; readonly at?: Position };

export type Maintenance =
  | {
      readonly kind: "rewrite_dataset";
      readonly strategy: "binpack" | "sort";
      /** `kg DESC NULLS LAST, tag` or `zorder(a, b)`. */
      readonly sortOrder?: SourceText;
      readonly where?: SourceText;
      readonly properties: Options;
      readonly dryRun: boolean;
    }
  | { readonly kind: "rewrite_manifest"; readonly dryRun?: boolean }
  | {
      readonly kind: "expire_snapshots";
      readonly olderThan?: Cutoff;
      readonly retainLast?: number;
      readonly snapshotIds: readonly bigint[];
      readonly dryRun: boolean;
    }
  | {
      readonly kind: "remove_orphans";
      readonly olderThan?: Cutoff;
      readonly location?: string;
      readonly dryRun: boolean;
    }
  /** In `where` the table is `target`, and the job's views can be read. */
  | { readonly kind: "delete_from_dataset"; readonly where: SourceText; readonly dryRun: boolean };
