import { aggregates } from "./aggregates.js";
import { arraySets } from "./array-sets.js";
import { arrays } from "./arrays.js";
import { bits } from "./bits.js";
import { collectors } from "./collectors.js";
import { conditionals } from "./conditionals.js";
import { conversions } from "./conversions.js";
import { csv } from "./csv.js";
import type { Topic } from "./definition.js";
import { encodings } from "./encodings.js";
import { formats } from "./formats.js";
import { generators } from "./generators.js";
import { geo } from "./geo.js";
import { hashes } from "./hashes.js";
import { json } from "./json.js";
import { lambdas } from "./lambdas.js";
import { maps, structs } from "./maps.js";
import { math } from "./math.js";
import { misc } from "./misc.js";
import { operators } from "./operators.js";
import { predicates } from "./predicates.js";
import { random } from "./random.js";
import { rasters } from "./rasters.js";
import { regexes } from "./regexes.js";
import { rounding } from "./rounding.js";
import { sequences } from "./sequences.js";
import { statistics } from "./statistics.js";
import { strings } from "./strings.js";
import { substrings } from "./substrings.js";
import { timeFields } from "./time-fields.js";
import { timeNumbers } from "./time-numbers.js";
import { timeShifts } from "./time-shifts.js";
import { timeTexts } from "./time-texts.js";
import { timeWindows } from "./time-windows.js";
import { timeZones } from "./time-zones.js";
import { trinoTexts } from "./trino/texts.js";
import { trinoTimes } from "./trino/times.js";
import { trinoValues } from "./trino/values.js";
import { urls } from "./urls.js";
import { windowFunctions } from "./windows.js";
import { xml } from "./xml.js";

/** Every function there is. One that is not here is refused, never passed on to DuckDB. */
export const topics: readonly Topic[] = [
  // One topic a line, in alphabetical order.
  aggregates,
  arrays,
  arraySets,
  bits,
  collectors,
  conditionals,
  conversions,
  csv,
  encodings,
  formats,
  generators,
  geo,
  hashes,
  json,
  lambdas,
  maps,
  math,
  misc,
  operators,
  predicates,
  random,
  rasters,
  regexes,
  rounding,
  sequences,
  statistics,
  strings,
  structs,
  substrings,
  timeFields,
  timeNumbers,
  timeShifts,
  timeTexts,
  timeWindows,
  timeZones,
  trinoTexts,
  trinoTimes,
  trinoValues,
  urls,
  windowFunctions,
  xml,
];
