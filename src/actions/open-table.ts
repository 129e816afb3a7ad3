import type { Place } from "../depots/place.js";
import { failure, invalid } from "../diagnostics/errors.js";
import { assertRef } from "../tables/maintenance/refs.js";
import { headOf, MAIN, type Snapshot } from "../tables/spec/metadata.js";
import { assertWritable, findTable, type Table } from "../tables/table.js";
import type { MaintainedTable } from "./maintainer.js";

export async function tableAt(place: Place): Promise<Table> {
  if (place.kind === "system") {
    throw invalid("bad-address", `${place.label} is a ${place.system} depot, which holds no Iceberg tables`);
  }
  const table = await findTable(place);
  if (table) return table;
  throw failure("missing-table", `there is no Iceberg table at ${place.label}`, {
    hint: "firn table list shows the tables that there are",
  });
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
