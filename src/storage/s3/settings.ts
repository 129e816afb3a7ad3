import { invalid, unsupported } from "../../diagnostics/errors.js";
import { rememberSecret } from "../../diagnostics/secrets.js";

export interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** How to reach a store. What is left out comes from `sparkConf`, and then from the AWS SDK's usual places. */
export interface S3Settings {
  readonly endpoint?: string;
  readonly region?: string;
  readonly pathStyle?: boolean;
  readonly keys?: Keys | "anonymous";
}

export interface BucketSettings extends S3Settings {
  readonly retries: number;
  readonly encryption?: { readonly ServerSideEncryption: "AES256" | "aws:kms"; readonly SSEKMSKeyId?: string };
}

type Conf = ReadonlyMap<string, string>;
type Lookup = (...names: string[]) => string | undefined;

const PREFIX = "spark.hadoop.fs.s3a.";
const RETRIES = 5;

/** Half a pair is an error: passing over it would act as whoever the credential chain finds. */
export function keysOf(owner: string, id?: string, secret?: string, token?: string): Keys | undefined {
  for (const value of [id, secret, token]) if (value) rememberSecret(value);
  if (id && secret) return { accessKeyId: id, secretAccessKey: secret, sessionToken: token || undefined };
  if (id === undefined && secret === undefined && token === undefined) return undefined;
  throw invalid("missing-key", `${owner} gives no ${id ? "secret key" : "access key"} for S3`, {
    hint: "give both keys, or neither to use the usual credential chain",
  });
}

export function wholeNumber(key: string, value: string | undefined): number | undefined {
  if (value === undefined || /^\s*\d+\s*$/.test(value)) return value === undefined ? undefined : Number(value);
  throw invalid("bad-option", `${key} must be a whole number, not "${value}"`);
}

function flag(setting: Lookup, name: string): boolean | undefined {
  const value = setting(name)?.toLowerCase();
  if (value === undefined || value === "true" || value === "false") return value ? value === "true" : undefined;
  throw invalid("bad-option", `${PREFIX}${name} must be true or false, not "${value}"`);
}

function endpointUrl(endpoint: string, secure = true): string {
  const url = endpoint.includes("://") ? endpoint : `${secure ? "https" : "http"}://${endpoint}`;
  if (/^https?:\/\/[^@]+$/i.test(url) && URL.canParse(url)) return url;
  throw invalid("bad-option", `"${endpoint.replace(/[^/]*@/, "***@")}" is not an S3 endpoint`, {
    hint: "write https://HOST or http://HOST:PORT",
  });
}

function confKeys(setting: Lookup): S3Settings["keys"] {
  if (setting("assumed.role.arn")) {
    throw unsupported(`${PREFIX}assumed.role.arn`, { hint: "name the role in a profile, and set AWS_PROFILE" });
  }
  if (/^[\w.]*Anonymous\w*$/.test(setting("aws.credentials.provider") ?? "")) return "anonymous";
  return keysOf("sparkConf", setting("access.key"), setting("secret.key"), setting("session.token"));
}

function encryptionOf(setting: Lookup): BucketSettings["encryption"] {
  const algorithm = setting("encryption.algorithm", "server-side-encryption-algorithm");
  if (!algorithm) return undefined;
  if (algorithm === "AES256") return { ServerSideEncryption: algorithm };
  if (algorithm !== "SSE-KMS") throw unsupported(`the S3 encryption ${algorithm}`, { hint: "use AES256 or SSE-KMS" });
  return { ServerSideEncryption: "aws:kms", SSEKMSKeyId: setting("encryption.key", "server-side-encryption.key") };
}

/** A depot's own settings, over Hadoop's for this bucket, over Hadoop's for all. */
export function bucketSettings(bucket: string, conf: Conf, own: S3Settings = {}): BucketSettings {
  const setting: Lookup = (...names) =>
    [`${PREFIX}bucket.${bucket.toLowerCase()}.`, PREFIX]
      .flatMap((prefix) => names.map((name) => conf.get(prefix + name)?.trim()))
      .find((value) => value !== undefined);
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env;
  const given = own.endpoint || setting("endpoint") || AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL;
  const endpoint = given ? endpointUrl(given, flag(setting, "connection.ssl.enabled")) : undefined;
  const isElsewhere = endpoint !== undefined && !/\.amazonaws\.com(\.cn)?$/.test(new URL(endpoint).hostname);
  return {
    endpoint,
    region: own.region || setting("endpoint.region") || undefined,
    pathStyle: own.pathStyle ?? flag(setting, "path.style.access") ?? isElsewhere,
    keys: own.keys ?? confKeys(setting),
    retries: wholeNumber(`${PREFIX}retry.limit`, setting("retry.limit")) ?? RETRIES,
    encryption: encryptionOf(setting),
  };
}
