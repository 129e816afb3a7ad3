import { aggregates } from "./aggregates.js";
import { conditionals } from "./conditionals.js";
import { conversions } from "./conversions.js";
import type { Topic } from "./definition.js";
import { generators } from "./generators.js";
import { operators } from "./operators.js";
import { predicates } from "./predicates.js";
import { windowFunctions } from "./windows.js";

/** Every function there is. One that is not here is refused, never passed on to DuckDB. */
export const topics: readonly Topic[] = [
  // One topic a line, in alphabetical order.
  aggregates,
  conditionals,
  conversions,
  generators,
  operators,
  predicates,
  windowFunctions,
];
