import { depotAddress } from "../depots/address.js";
import type { Depots } from "../depots/depots.js";
import { formatOf } from "../depots/format.js";
import { invalid } from "../diagnostics/errors.js";
import type { RelationName } from "../dialect/contract.js";
import type { Dataset } from "../inputs/reader.js";

/** The dataset that SQL means by `depot.collection.dataset`, or by that with `.snapshots` and the like. */
export function datasetNamed({ parts, at }: RelationName, depots: Depots): Dataset {
  const [depot, collection, dataset, metadataTable, ...rest] = parts;
  if (depot === undefined || collection === undefined || dataset === undefined || rest.length > 0) {
    throw invalid("unknown-view", `"${parts.join(".")}" is neither a view nor a table`, {
      at,
      hint: "a table is written depot.collection.dataset",
    });
  }
  const place = depots.inDepot(depotAddress(depot, collection, [dataset], at), at);
  return { place, format: formatOf(place), options: [], metadataTable: metadataTable?.toLowerCase(), at };
}
