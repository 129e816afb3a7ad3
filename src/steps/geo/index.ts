import type { StepFunction } from "../function.js";
import { cellFunctions } from "./cells.js";
import { joinFunctions } from "./joins.js";
import { shapeFunctions } from "./shapes.js";
import { timeZoneFunction } from "./time-zones.js";
import { trackFilters } from "./track-filters.js";
import { trackTypeFunctions } from "./track-types.js";

export const geoTopics: Readonly<Record<string, readonly StepFunction[]>> = {
  "Geo cells": cellFunctions,
  Geometries: shapeFunctions,
  "Geo joins": joinFunctions,
  Tracks: [...trackFilters, ...trackTypeFunctions],
  "Time zones": [timeZoneFunction],
};
