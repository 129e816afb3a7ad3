import type { Writer } from "./writer.js";

/** By format. Each loads when a job first needs it. */
export const writers: ReadonlyMap<string, () => Promise<Writer>> = new Map<string, () => Promise<Writer>>([]);
