import type { Reader } from "./reader.js";

/** By format. Each loads when a job first needs it. */
export const readers: ReadonlyMap<string, () => Promise<Reader>> = new Map<string, () => Promise<Reader>>([
  ["csv", async () => (await import("./csv/index.js")).reader],
  ["json", async () => (await import("./json/index.js")).reader],
  ["text", async () => (await import("./text/index.js")).reader],
  ["avro", async () => (await import("./avro/index.js")).reader],
  ["orc", async () => (await import("./orc/index.js")).reader],
  ["xml", async () => (await import("./xml/index.js")).reader],
  ["xlsx", async () => (await import("./xlsx/index.js")).reader],
  ["arrow", async () => (await import("./arrow/index.js")).reader],
  ["geotiff", async () => (await import("./raster/index.js")).reader],
  ["hudi", async () => (await import("./hudi/index.js")).reader],
  ["parquet", async () => (await import("./parquet/index.js")).reader],
  ["nab", async () => (await import("./series/nab.js")).reader],
  ["latencyts", async () => (await import("./series/latencyts.js")).reader],
  ["influx", async () => (await import("./influx/index.js")).reader],
  ["esmond", async () => (await import("./esmond.js")).reader],
  ["iceberg", async () => (await import("./iceberg.js")).icebergReader],
  ...["jdbc", "db", "postgres", "postgresql", "mysql", "mariadb"].map(
    (format) => [format, async () => (await import("./database.js")).reader] as const,
  ),
  ...["kafka", "kafkajson", "kafkaavro"].map(
    (format) => [format, async () => (await import("./kafka/index.js")).reader] as const,
  ),
]);
