import { isDeepStrictEqual } from "node:util";
import type { Depots } from "../../depots/depots.js";
import type { Place } from "../../depots/place.js";
import { unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import { schemeOf } from "../../storage/locations.js";
import { objectAt, S3_SCHEMES } from "../../storage/s3/objects.js";
import type { S3Settings } from "../../storage/s3/settings.js";
import type { SessionOptions } from "../engine.js";
import { type Pair, pairs } from "./connect/protocol.js";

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

/** Those that the place's depot gives its bucket. */
function ownProperties(place: Place): { bucket: string; own: Pair[] } | undefined {
  if (place.kind !== "storage" || !place.s3 || !S3_SCHEMES.includes(schemeOf(place.location) ?? "")) return undefined;
  const { Bucket: bucket } = objectAt(place.location);
  return { bucket, own: bucketProperties(bucket, place.s3) };
}

async function rootsOf(depots: Depots): Promise<Place[]> {
  return (await depots.names()).flatMap((name) => {
    const depot = new Problems().attempt(undefined, () => depots.depot(name));
    return depot?.kind === "storage" ? { kind: depot.kind, label: name, location: depot.root, s3: depot.s3 } : [];
  });
}

/** The endpoints and keys that a session is sent. Iceberg takes Hadoop's settings once, so all are sent at its start. */
export class Buckets {
  private readonly known = new Map<string, Pair[]>();

  static async of({ places, depots }: Pick<SessionOptions, "places" | "depots">): Promise<Buckets> {
    const buckets = new Buckets();
    for (const place of places ?? (await rootsOf(depots))) {
      const found = ownProperties(place);
      if (found && !buckets.known.has(found.bucket)) buckets.known.set(found.bucket, found.own);
      buckets.assertReachable(place);
    }
    return buckets;
  }

  /** Spark would otherwise go to another endpoint, or with other keys, than the depot's. */
  assertReachable(place: Place): void {
    const { bucket = "", own } = ownProperties(place) ?? {};
    const sent = this.known.get(bucket);
    if (!own || isDeepStrictEqual(sent ?? [], own)) return;
    throw sent
      ? unsupported(`on Spark, the bucket "${bucket}" in two depots with different settings`)
      : unsupported(`on Spark, ${place.label}, whose depot no input, step or output uses,`, {
          hint: "make it an input of the job",
        });
  }

  properties(conf: ReadonlyMap<string, string>): Pair[] {
    const all = [...this.known.values()].flat();
    // Hadoop would otherwise hand this session a connection that another has made, with other keys.
    const uncached = S3_SCHEMES.map((scheme) => `fs.${scheme}.impl.disable.cache`).map((key) => ({
      key,
      value: conf.get(`spark.hadoop.${key}`) ?? "true",
    }));
    return all.length > 0 ? [...uncached, ...all] : [];
  }
}
