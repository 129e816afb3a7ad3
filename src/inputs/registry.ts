import type { Reader } from "./reader.js";

/** By format. Each loads when a job first needs it. */
export const readers: ReadonlyMap<string, () => Promise<Reader>> = new Map<string, () => Promise<Reader>>([
  ["csv", async () => (await import("./csv/index.js")).reader],
  ["json", async () => (await import("./json/index.js")).reader],
  ["parquet", async () => (await import("./parquet/index.js")).reader],
  ["iceberg", async () => (await import("./iceberg.js")).icebergReader],
]);
