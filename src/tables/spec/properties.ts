import { invalid } from "../../diagnostics/errors.js";
import { joinLocation } from "../../storage/locations.js";
import type { Properties, TableMetadata } from "./metadata.js";

const MIB = 1024 * 1024;

/** Java's defaults, except that a commit is retried more often and sooner: a retry costs firn milliseconds. */
const NUMBERS = {
  "write.target-file-size-bytes": 512 * MIB,
  "write.metadata.previous-versions-max": 100,
  "write.metadata.metrics.max-inferred-column-defaults": 100,
  "commit.retry.num-retries": 40,
  "commit.retry.min-wait-ms": 20,
  "commit.retry.max-wait-ms": 3000,
  "commit.retry.total-timeout-ms": 30 * 60_000,
  "commit.status-check.num-retries": 3,
  "commit.status-check.min-wait-ms": 1000,
  "commit.manifest.target-size-bytes": 8 * MIB,
  "commit.manifest.min-count-to-merge": 100,
  "history.expire.max-snapshot-age-ms": 5 * 24 * 3600_000,
  "history.expire.min-snapshots-to-keep": 1,
  "history.expire.max-ref-age-ms": Infinity,
};

const FLAGS = {
  "commit.manifest-merge.enabled": true,
  "write.metadata.delete-after-commit.enabled": false,
  "gc.enabled": true,
};

export function numberProperty(properties: Properties, key: keyof typeof NUMBERS): number {
  const value = properties[key];
  if (value === undefined) return NUMBERS[key];
  if (/^\s*\d+\s*$/.test(value)) return Number(value);
  throw invalid("bad-option", `the table property ${key} must be a whole number, not "${value}"`);
}

export function flagProperty(properties: Properties, key: keyof typeof FLAGS): boolean {
  const value = properties[key];
  if (value === undefined) return FLAGS[key];
  if (/^\s*(true|false)\s*$/i.test(value)) return /true/i.test(value);
  throw invalid("bad-option", `the table property ${key} must be true or false, not "${value}"`);
}

/** Throws for a value that would stop later commits. */
export function checkProperties(properties: Properties): void {
  for (const key of Object.keys(NUMBERS)) numberProperty(properties, key as keyof typeof NUMBERS);
  for (const key of Object.keys(FLAGS)) flagProperty(properties, key as keyof typeof FLAGS);
}

export function dataFolder({ properties, location }: TableMetadata): string {
  return properties["write.data.path"] ?? properties["write.folder-storage.path"] ?? joinLocation(location, "data");
}

export function metadataFolder({ properties, location }: TableMetadata): string {
  return properties["write.metadata.path"] ?? joinLocation(location, "metadata");
}
