import type { Field } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Pair } from "./connect/protocol.js";
import type { RemoteView, Views } from "./views.js";

/** What readers, writers and actions are given to work with on Spark. */
export interface Cluster {
  readonly views: Views;
  /** The embedded engine, which is given metadata and no rows. */
  readonly workspace: Workspace;
  configure(properties: readonly Pair[]): Promise<void>;
  /** A user's expression over `columns` as Spark is to get it, and the views that it reads. */
  expression(
    written: SourceText,
    columns: readonly Field[],
  ): Promise<{ readonly text: SourceText; readonly reads: readonly RemoteView[] }>;
}
