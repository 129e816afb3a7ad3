import { depotAddress } from "../depots/address.js";
import type { Depots } from "../depots/depots.js";
import { formatOf } from "../depots/format.js";
import type { Place } from "../depots/place.js";
import { invalid } from "../diagnostics/errors.js";
import type { RelationName } from "../dialect/contract.js";
import type { Dataset } from "../inputs/reader.js";

/** The dataset that SQL means by `depot.collection.dataset`. Further parts name a metadata table or a deeper table. */
export function datasetNamed({ parts, at }: RelationName, depots: Depots): Dataset {
  const [depot, collection, ...path] = parts;
  if (depot === undefined || collection === undefined || path.length === 0) {
    throw invalid("unknown-view", `"${parts.join(".")}" is neither a view nor a table`, {
      at,
      hint: "a table is written depot.collection.dataset",
    });
  }
  const placeAt = (names: readonly string[]): Place => depots.inDepot(depotAddress(depot, collection, names, at), at);
  const [place, last = ""] = [placeAt(path), path.at(-1)];
  const metadataTable = path.length > 1 ? { name: last.toLowerCase(), of: placeAt(path.slice(0, -1)) } : undefined;
  return { place, format: formatOf(place), options: [], metadataTable, at };
}
