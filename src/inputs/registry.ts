import type { Reader } from "./reader.js";

/** By format. Each loads when a job first needs it. */
export const readers: ReadonlyMap<string, () => Promise<Reader>> = new Map<string, () => Promise<Reader>>([]);
