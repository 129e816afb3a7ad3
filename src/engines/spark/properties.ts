import type { Depots } from "../../depots/depots.js";
import { unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import { isSecretKey } from "../../diagnostics/secrets.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { checkProperty as checkFollowed } from "../../dialect/queries/properties.js";
import type { Property } from "../../dialect/settings.js";
import type { Resources } from "../../plan/job.js";
import { schemeOf } from "../../storage/locations.js";
import { objectAt, S3_SCHEMES } from "../../storage/s3/objects.js";
import type { S3Settings } from "../../storage/s3/settings.js";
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

function bucketProperties(bucket: string, { endpoint, region, pathStyle, keys }: S3Settings): Pair[] {
  const own = typeof keys === "object" ? keys : undefined;
  const provider = own ? (own.sessionToken ? "Temporary" : "Simple") : keys && "Anonymous";
  return pairs({
    endpoint,
    "endpoint.region": region,
    "path.style.access": (pathStyle ?? (endpoint ? !endpoint.includes(".amazonaws.com") : undefined))?.toString(),
    "access.key": own?.accessKeyId,
    "secret.key": own?.secretAccessKey,
    "session.token": own?.sessionToken,
    "aws.credentials.provider": provider && `org.apache.hadoop.fs.s3a.${provider}AWSCredentialsProvider`,
  }).map(({ key, value }) => ({ key: `fs.s3a.bucket.${bucket}.${key}`, value }));
}

/** Iceberg takes Hadoop's settings once for a session, so each depot's must be there before the first table is read. */
export async function depotProperties(depots: Depots, { conf }: SqlSettings): Promise<Pair[]> {
  const found = new Map<string, Pair[]>();
  for (const name of await depots.names()) {
    const depot = new Problems().attempt(undefined, () => depots.depot(name));
    if (depot?.kind !== "storage" || !S3_SCHEMES.includes(schemeOf(depot.root) ?? "")) continue;
    const { Bucket: bucket } = objectAt(depot.root);
    const own = bucketProperties(bucket, depot.s3 ?? {});
    if (JSON.stringify(found.get(bucket) ?? own) !== JSON.stringify(own))
      throw unsupported(`on Spark, the bucket "${bucket}" in two depots with different settings`);
    found.set(bucket, own);
  }
  const all = [...found.values()].flat();
  // Hadoop would otherwise hand this session a connection that another has made, with other keys.
  const uncached = S3_SCHEMES.map((scheme) => `fs.${scheme}.impl.disable.cache`).map((key) => ({
    key,
    value: conf.get(`spark.hadoop.${key}`) ?? "true",
  }));
  return all.length > 0 ? [...uncached, ...all] : [];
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
