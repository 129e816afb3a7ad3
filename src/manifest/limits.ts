import { type FirnError, invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";

export const LIMITS = {
  fileBytes: 8 * 1024 * 1024,
  nesting: 100,
  /** Values that aliases add to a file. Long text counts as one value per `charactersPerValue`. */
  aliasedValues: 200_000,
  charactersPerValue: 100,
  /** Reads of files that a job file names, directly or not. */
  includes: 10_000,
} as const;

export function pastLimit(message: string, at: Position, hint: string): FirnError {
  return invalid("limit-exceeded", message, { at, hint });
}
