import type { StepFunction } from "./function.js";

export const stepFunctions: ReadonlyMap<string, StepFunction> = new Map();
