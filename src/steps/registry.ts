import { detectorFunctions } from "./detectors/index.js";
import type { StepFunction } from "./function.js";
import { codeFunctions } from "./functions/codes.js";
import { columnFunctions } from "./functions/columns.js";
import { dateFunctions } from "./functions/dates.js";
import { toLine } from "./functions/lines.js";
import { nameFunctions } from "./functions/names.js";
import { parsingFunctions } from "./functions/parsing.js";
import { pivotFunctions } from "./functions/pivots.js";
import { rowFunctions } from "./functions/rows.js";
import { textFunctions } from "./functions/text.js";
import { geoTopics } from "./geo/index.js";

/** By the headings of the reference. */
export const functionTopics: Readonly<Record<string, readonly StepFunction[]>> = {
  Columns: columnFunctions,
  "Column names": nameFunctions,
  Text: [...textFunctions, toLine],
  "Encodings and digests": codeFunctions,
  Parsing: parsingFunctions,
  Dates: dateFunctions,
  Rows: rowFunctions,
  Pivots: pivotFunctions,
  ...geoTopics,
  "Anomaly detection": detectorFunctions,
};

export const stepFunctions: ReadonlyMap<string, StepFunction> = new Map(
  Object.values(functionTopics).flatMap((topic) => topic.map((declaration) => [declaration.name, declaration])),
);
