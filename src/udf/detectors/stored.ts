import { failure } from "../../diagnostics/errors.js";

/** Of the state of detectors and of event grouping. A change to either needs a new number and a migration. */
const VERSION = 1;

function rebuilt(data: unknown, leaf: (value: unknown) => unknown): unknown {
  const replaced = leaf(data);
  if (replaced !== data || typeof data !== "object" || data === null) return replaced;
  if (Array.isArray(data)) return data.map((item) => rebuilt(item, leaf));
  return Object.fromEntries(Object.entries(data).map(([key, item]) => [key, rebuilt(item, leaf)]));
}

/** A copy as JSON data, which has no NaN or infinities of its own. */
export function toStored(state: object): object {
  const spelt = (value: unknown): unknown =>
    typeof value === "number" && !Number.isFinite(value) ? { $number: String(value) } : value;
  return { version: VERSION, state: rebuilt(state, spelt) };
}

export function fromStored<T>(stored: unknown): T | undefined {
  if (stored === undefined) return undefined;
  const { version, state } = stored as { version: unknown; state: unknown };
  if (version !== VERSION)
    throw failure("newer-state", `the step's saved state has format version ${version}`, { hint: "upgrade firn" });
  const read = (value: unknown): unknown =>
    typeof value === "object" && value !== null && "$number" in value ? Number(value.$number) : value;
  return rebuilt(state, read) as T;
}
