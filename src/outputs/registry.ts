import type { Writer } from "./writer.js";

/** By format. Each loads when a job first needs it. */
export const writers: ReadonlyMap<string, () => Promise<Writer>> = new Map<string, () => Promise<Writer>>([
  ["csv", async () => (await import("./csv.js")).writer],
  ["json", async () => (await import("./json.js")).writer],
  ["text", async () => (await import("./text/index.js")).writer],
  ["avro", async () => (await import("./avro.js")).writer],
  ["arrow", async () => (await import("./arrow.js")).writer],
  ["parquet", async () => (await import("./parquet.js")).writer],
  ["influx", async () => (await import("./influx.js")).writer],
  ["print", async () => (await import("./print.js")).writer],
  ["iceberg", async () => (await import("./iceberg.js")).icebergWriter],
  ...["jdbc", "db", "postgres", "postgresql", "mysql", "mariadb"].map(
    (format) => [format, async () => (await import("./database/table.js")).writer] as const,
  ),
  ["jdbcquery", async () => (await import("./database/statement.js")).writer],
  ...["kafka", "kafkajson", "kafkaavro"].map(
    (format) => [format, async () => (await import("./kafka.js")).writer] as const,
  ),
]);
