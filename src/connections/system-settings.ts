import type { Place } from "../depots/place.js";
import { invalid } from "../diagnostics/errors.js";
import { findOption, integerOption, type Options } from "../plan/options.js";

export function boundedOption(options: Options, key: string, otherwise: number, most = 2 ** 31 - 1): number {
  const value = integerOption(options, key) ?? otherwise;
  if (value >= 0 && value <= most) return Number(value);
  throw invalid("bad-option", `${key} must be from 0 to ${most}`, { at: findOption(options, key)?.at });
}

/** Those of the depot or connection, then the dataset's own. */
export function settingsOf(place: Place, options: Options, system: string): Options {
  if (place.kind === "system" && place.system === system) return [...place.settings, ...options];
  throw invalid("bad-address", `${place.label} is no ${system} depot or connection`);
}
