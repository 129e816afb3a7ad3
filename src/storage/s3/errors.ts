import { FirnError, failure, messageOf } from "../../diagnostics/errors.js";

const BUSY_STATUSES = [408, 429, 500, 502, 503, 504];
/** The SDK corrects its clock after the last of these. */
const BUSY_NAMES = /^(RequestTimeout|SlowDown|InternalError|ConditionalRequestConflict|RequestTimeTooSkewed)$/;
const BAD_LOGIN = /^(ExpiredToken|InvalidToken|InvalidAccessKeyId|SignatureDoesNotMatch)$/;
const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|^EPROTO$/;

interface SdkError {
  readonly name?: string;
  readonly code?: string;
  readonly message?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
}

/** The status with which the store refused a request. Undefined when there was no whole answer. */
export function statusOf(error: unknown): number | undefined {
  const status = (error as SdkError).$metadata?.httpStatusCode;
  return status !== undefined && status >= 300 ? status : undefined;
}

/** Whether the same request may succeed later. Such a request may also have been carried out. */
export function isTransient(error: unknown): boolean {
  const { name = "", code = "" } = error as SdkError;
  if (error instanceof FirnError || name === "CredentialsProviderError" || BAD_CERTIFICATE.test(code)) return false;
  const status = statusOf(error);
  return status === undefined || BUSY_STATUSES.includes(status) || BUSY_NAMES.test(name);
}

/** The SDK's error is not kept as the cause: it can hold the signed request, with its token. */
export function s3Error(error: unknown, action: string, endpoint = "AWS"): FirnError {
  if (error instanceof FirnError) return error;
  const { name = "", code } = error as SdkError;
  const status = statusOf(error);
  const words = /^Unknown/.test(name) ? "" : ` ${name}: ${messageOf(error)}`;
  const said = status ? `HTTP ${status}${words}` : messageOf(error) || code;
  if (name === "CredentialsProviderError") {
    return failure("access-denied", `cannot ${action}: no credentials for S3 were found (${messageOf(error)})`, {
      hint: "give the depot accessKeyId and secretAccessKey, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
    });
  }
  if (status === 401 || status === 403 || BAD_LOGIN.test(name)) {
    return failure("access-denied", `cannot ${action}: access is denied at ${endpoint} (${said})`, {
      hint: "check the keys, and what the bucket's policy allows them",
    });
  }
  if (status === 404) {
    const what = { NoSuchBucket: "its bucket", NoSuchUpload: "its upload" }[name] ?? "it";
    return failure("missing-file", `cannot ${action}: ${what} does not exist at ${endpoint}`);
  }
  if (status === 412 || status === 416) {
    return failure("source-changed", `cannot ${action}: it was replaced while in use`, { hint: "run the job again" });
  }
  if (status === undefined || isTransient(error)) {
    return failure("connection", `cannot ${action}: the request to ${endpoint} failed (${said})`, {
      hint: "check the endpoint and the network",
    });
  }
  return failure("io", `cannot ${action}: ${endpoint} refused (${said})`, {
    hint: status === 301 || status === 400 ? "check the region, the endpoint and pathStyle" : undefined,
  });
}
