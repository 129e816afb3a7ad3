import { failure } from "../../diagnostics/errors.js";

/** Of the state of detectors and of event grouping. A change to either needs a new number and a migration. */
const VERSION = 1;

function rebuilt(data: unknown, leaf: (value: unknown) => unknown): unknown {
  const replaced = leaf(data);
  if (replaced !== data || typeof data !== "object" || data === null) return replaced;
  if (Array.isArray(data)) return data.map((item) => rebuilt(item, leaf));
  return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, rebuilt(item, leaf)]));
}

/** JSON has no NaN, infinities or typed arrays of its own. */
function spelt(value: unknown): unknown {
  if (value instanceof Float64Array) return { $numbers: Array.from(value, spelt) };
  return typeof value === "number" && !Number.isFinite(value) ? { $number: String(value) } : value;
}

function read(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if ("$numbers" in value) return Float64Array.from(value.$numbers as unknown[], (item) => read(item) as number);
  return "$number" in value ? Number(value.$number) : value;
}

/** A copy as JSON data. */
export function toStored(state: object): object {
  return { version: VERSION, state: rebuilt(state, spelt) };
}

export function fromStored<T>(stored: unknown): T | undefined {
  if (stored === undefined) return undefined;
  const { version, state } = stored as { version: unknown; state: unknown };
  if (version !== VERSION)
    throw failure("newer-state", `the step's saved state has format version ${version}`, { hint: "upgrade firn" });
  return rebuilt(state, read) as T;
}
