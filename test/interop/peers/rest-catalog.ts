import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { jars } from "./install.js";
import type { Postgres } from "./postgres.js";
import type { Spark } from "./spark.js";

export const ICEBERG_JAVA = join(import.meta.dirname, "iceberg_java.py");

const ICEBERG = ["iceberg-api", "iceberg-bundled-guava", "iceberg-common", "iceberg-core"];
const LIBRARIES = ["caffeine", "failsafe", "httpclient5", "httpcore5", "postgresql"];

export const restJars = () => jars(...ICEBERG, ...LIBRARIES);

/** Starts Iceberg's own REST server inside Spark's JVM, with which it ends, and gives its URL. Tables go in `folder`. */
export async function startRestCatalog(
  spark: Spark,
  postgres: Postgres,
  folder: string,
  name = "rest",
  properties = {},
) {
  const database = await postgres.createDatabase(name);
  const classes = join(folder, ".classes");
  mkdirSync(classes, { recursive: true });
  const port = await spark.call(
    ICEBERG_JAVA,
    "start_rest_server",
    join(import.meta.dirname, "RestCatalogServer.java"),
    classes,
    restJars(),
    {
      uri: database.jdbcUrl,
      "jdbc.user": database.user,
      "jdbc.password": database.password,
      "jdbc.strict-mode": "true",
      warehouse: `file:${folder}`,
      ...properties,
    },
  );
  return `http://127.0.0.1:${port}`;
}
