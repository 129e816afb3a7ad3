import type { Place } from "../depots/place.js";
import { invalid } from "../diagnostics/errors.js";
import { assertRef } from "../tables/maintenance/refs.js";
import { headOf, MAIN, type Snapshot } from "../tables/spec/metadata.js";
import { assertWritable, loadTable, type Table } from "../tables/table.js";
import type { MaintainedTable } from "./maintainer.js";

export function tableAt(place: Place): Promise<Table> {
  if (place.kind === "storage") return loadTable(place);
  throw invalid("bad-address", `${place.label} is a ${place.system} depot, which holds no Iceberg tables`);
}

/** The table as it is now, with what the job has just written to it. `snapshot` is undefined while it is empty. */
export async function openBranch({
  place,
  branch = MAIN,
}: MaintainedTable): Promise<{ table: Table; branch: string; snapshot?: Snapshot }> {
  const table = await tableAt(place);
  assertWritable(table);
  assertRef(table, branch, "branch");
  return { table, branch, snapshot: headOf(table.metadata, branch) };
}
