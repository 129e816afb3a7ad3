import type { Operation } from "../operation.js";
import { cellOperations } from "./cells.js";
import { columnOperations } from "./columns.js";
import { filterOperations } from "./filters.js";
import { geometryOperations } from "./geometries.js";
import { mathOperations } from "./math.js";
import { pairOperations } from "./pairs.js";
import { populationOperations } from "./populations.js";
import { setOperations } from "./sets.js";
import { splitOperations } from "./splits.js";
import { timeOperations } from "./time.js";
import { trackOperations } from "./tracks.js";

/** By the headings of the reference. */
export const operationTopics: Readonly<Record<string, readonly Operation[]>> = {
  Filters: filterOperations,
  Columns: columnOperations,
  "Sets and splits": [...setOperations, ...splitOperations],
  Pairs: pairOperations,
  Time: timeOperations,
  Geo: [...cellOperations, ...geometryOperations],
  Tracks: trackOperations,
  Math: mathOperations,
  Populations: populationOperations,
};

export const operations: ReadonlyMap<string, Operation> = new Map(
  Object.values(operationTopics).flatMap((topic) => topic.map((operation) => [operation.verb, operation])),
);
