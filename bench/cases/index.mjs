// A case is a function of the scale and the data folder. It gives:
//   title, targets   for the report
//   sources          makes the files that it reads
//   prepare          fills its folder, once; every run starts from that
//   start            starts a server
//   contenders       each one's work, and how to find its answer
//   expected         the right answer, where DuckDB is no contender
import { checksAlone } from "./checks.mjs";
import { compact } from "./compact.mjs";
import { longHistory, shortHistory } from "./history.mjs";
import { gatedLoad, largeLoad, load, sortedLoad } from "./load.mjs";
import { largeMerge, recentMerge, scatteredMerge } from "./merge.mjs";
import { fromPostgres, toPostgres } from "./postgres.mjs";
import { small } from "./small.mjs";
import { tpch } from "./tpch.mjs";

export const CASES = {
  small,
  load,
  "load-gated": gatedLoad,
  "load-sorted": sortedLoad,
  "merge-recent": recentMerge,
  "merge-scattered": scatteredMerge,
  checks: checksAlone,
  tpch,
  compact,
  "history-short": shortHistory,
  "history-long": longHistory,
  "from-postgres": fromPostgres,
  "to-postgres": toPostgres,
  "load-large": largeLoad,
  "merge-large": largeMerge,
};
