import { unsupported } from "../../diagnostics/errors.js";
import { isSecretKey } from "../../diagnostics/secrets.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { checkProperty as checkFollowed } from "../../dialect/queries/properties.js";
import type { Property } from "../../dialect/settings.js";
import type { Resources } from "../../plan/job.js";
import { type Pair, pairs } from "./connect/protocol.js";

const ICEBERG_CATALOG = "org.apache.iceberg.spark.SparkCatalog";
const MIB = 1024 ** 2;

/** Read when the cluster starts. In a session they would be refused, or taken and do nothing. */
const FIXED = new RegExp(
  `^spark\\.(${`app broadcast cleaner connect cores default deploy driver dynamicAllocation eventLog executor executorEnv
  files history io jars kryo kryoserializer kubernetes local locality master memory metrics network rdd reducer rpc
  scheduler serializer shuffle speculation stage storage submit task ui yarn sql.extensions sql.warehouse
  sql.catalogImplementation sql.hive.metastore`.replace(/\s+/g, "|")})(\\.|$)`,
  "i",
);
/** They change how the SQL that firn itself writes is read. */
const RELIED_ON = /^spark\.sql\.(caseSensitive|parser\.|ansi\.(doubleQuoted|relation)|timestampType)/i;

/** The same for every job, whatever the cluster's own defaults. */
const DEFAULTS = {
  "spark.sql.caseSensitive": "false",
  "spark.sql.parser.escapedStringLiterals": "false",
  "spark.sql.parser.quotedRegexColumnNames": "false",
  "spark.sql.ansi.doubleQuotedIdentifiers": "false",
  "spark.sql.timestampType": "TIMESTAMP_LTZ",
  "spark.sql.storeAssignmentPolicy": "ANSI",
  "spark.sql.files.ignoreMissingFiles": "false",
  "spark.sql.files.ignoreCorruptFiles": "false",
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
  "spark.sql.csv.parser.columnPruning.enabled": "false",
  "spark.sql.iceberg.check-nullability": "false",
  "fs.s3.impl": "org.apache.hadoop.fs.s3a.S3AFileSystem",
};

export function checkProperty(property: Property): void {
  const { key, value, at } = property;
  if (RELIED_ON.test(key)) checkFollowed(property);
  if (/^spark\.wap\./i.test(key)) throw unsupported(key, { at, hint: "give the output a branch" });
  if (/^spark\.sql\.files\.ignore/i.test(key) && /true/i.test(value)) throw unsupported(`${key}=${value}`, { at });
}

export function hadoopCatalog(name: string, warehouse: string): Pair[] {
  const key = `spark.sql.catalog.${name}`;
  return pairs({
    [key]: ICEBERG_CATALOG,
    [`${key}.type`]: "hadoop",
    [`${key}.warehouse`]: warehouse,
    [`${key}.cache-enabled`]: "false",
  });
}

export function defaultProperties(): Pair[] {
  // Iceberg reads a table by its path through a catalog of this name, which would otherwise look for Hive.
  return [...pairs(DEFAULTS), ...hadoopCatalog("default_iceberg", "file:/unused")];
}

/** The job's own properties that a session can take, and over them those that firn decides. */
export function sessionProperties({ properties = [], timeZone, ansi }: SqlSettings): {
  own: Property[];
  decided: Pair[];
} {
  const settable = properties.filter(({ key }) => !FIXED.test(key));
  const decided = {
    "spark.sql.session.timeZone": timeZone,
    "spark.sql.ansi.enabled": String(ansi),
    "spark.sql.variable.substitute": "false",
  };
  return {
    own: settable.map((one) => ({ ...one, key: one.key.replace(/^spark\.hadoop\./i, "") })),
    decided: pairs(decided),
  };
}

function resourceProperties(role: string, { cores, coreLimit, memoryBytes, instances }: Resources): Pair[] {
  return pairs({
    [`spark.${role}.cores`]: cores?.toString(),
    [`spark.kubernetes.${role}.limit.cores`]: coreLimit?.toString(),
    [`spark.${role}.memory`]: memoryBytes === undefined ? undefined : `${Math.ceil(memoryBytes / MIB)}m`,
    [`spark.${role}.instances`]: instances?.toString(),
  });
}

export function startupProperties(
  driver: Resources,
  executor: Resources,
  conf: readonly Property[],
): Record<string, string> {
  const all = [
    ...resourceProperties("driver", driver),
    ...resourceProperties("executor", executor),
    ...conf.filter(({ key }) => FIXED.test(key)),
  ];
  return Object.fromEntries(all.map(({ key, value }) => [key, isSecretKey(key) ? "***" : value]));
}
