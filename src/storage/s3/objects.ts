import { invalid } from "../../diagnostics/errors.js";

export const S3_SCHEMES = ["s3", "s3a", "s3n"];

export interface ObjectName {
  readonly Bucket: string;
  readonly Key: string;
}

/** One state of an object. Whatever changes its bytes changes `etag`. */
export interface ObjectVersion {
  readonly size: number;
  readonly modifiedMs: number;
  readonly etag?: string;
}

export function objectAt(location: string): ObjectName {
  const [, Bucket, Key = ""] = /^s3[an]?:\/\/([\w.-]+)(?:\/(.*))?$/is.exec(location) ?? [];
  if (Bucket) return { Bucket, Key };
  // What stands before an @ is a secret key, which may itself hold slashes.
  throw invalid("bad-address", `${location.replace(/\/\/.*@/s, "//***@")} does not name a bucket`, {
    hint: "write s3://BUCKET/KEY, and give the endpoint and keys in a depot or in sparkConf",
  });
}
