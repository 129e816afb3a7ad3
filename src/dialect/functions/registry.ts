import { aggregates } from "./aggregates.js";
import { bits } from "./bits.js";
import { collectors } from "./collectors.js";
import { conditionals } from "./conditionals.js";
import { conversions } from "./conversions.js";
import type { Topic } from "./definition.js";
import { encodings } from "./encodings.js";
import { formats } from "./formats.js";
import { generators } from "./generators.js";
import { hashes } from "./hashes.js";
import { math } from "./math.js";
import { misc } from "./misc.js";
import { operators } from "./operators.js";
import { predicates } from "./predicates.js";
import { random } from "./random.js";
import { regexes } from "./regexes.js";
import { rounding } from "./rounding.js";
import { statistics } from "./statistics.js";
import { strings } from "./strings.js";
import { substrings } from "./substrings.js";
import { urls } from "./urls.js";
import { windowFunctions } from "./windows.js";

/** Every function there is. One that is not here is refused, never passed on to DuckDB. */
export const topics: readonly Topic[] = [
  // One topic a line, in alphabetical order.
  aggregates,
  bits,
  collectors,
  conditionals,
  conversions,
  encodings,
  formats,
  generators,
  hashes,
  math,
  misc,
  operators,
  predicates,
  statistics,
  random,
  regexes,
  rounding,
  strings,
  substrings,
  urls,
  windowFunctions,
];
