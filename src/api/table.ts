export {
  describe,
  type FileSummary,
  files,
  list,
  type RefSummary,
  type SnapshotSummary,
  snapshots,
  type TableDescription,
} from "./table/inspect.js";
export { type Maintenance, maintain } from "./table/maintain.js";
export type { Version } from "./table/open.js";
export { branch, fastForward, type RefChange, type RefOptions, rollback, tag } from "./table/refs.js";
