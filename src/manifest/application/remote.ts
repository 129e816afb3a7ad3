import { FirnError, failure, invalid, messageOf, throwIfCancelled } from "../../diagnostics/errors.js";
import { rememberSecret } from "../../diagnostics/secrets.js";
import { LIMITS, pastLimit } from "../limits.js";
import { startOf } from "../text-file.js";

type Headers = Readonly<Record<string, string>>;
type Arguments = Readonly<Record<string, unknown>>;

const TIMEOUT_MS = 30_000;

/** A URL without the parts that may hold a secret. */
export function labelOf(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//").replace(/[?#].*/s, "");
}

export function checkSize(bytes: number, label: string): void {
  if (bytes <= LIMITS.fileBytes) return;
  throw pastLimit(`${label} is larger than ${LIMITS.fileBytes / 2 ** 20} MiB`, startOf(label), "bundle its pipelines");
}

async function exchange<T>(
  url: string,
  init: RequestInit,
  signal: AbortSignal | undefined,
  read: (response: Response) => Promise<T>,
): Promise<T> {
  const label = labelOf(url);
  if (!URL.canParse(url) || /\/\/[^/]*@/.test(url))
    throw invalid("bad-address", `${label} is not a URL that firn can ask`, {
      hint: "give a login as --authorization.…",
    });
  try {
    const limits = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]);
    // A redirect could carry the credentials to another server.
    const redirect = Object.keys(init.headers ?? {}).length > 0 ? "manual" : "follow";
    const response = await fetch(url, { ...init, redirect, signal: limits });
    if (response.ok) return await read(response);
    await response.body?.cancel();
    const isDenied = response.status === 401 || response.status === 403;
    throw failure(isDenied ? "access-denied" : "connection", `${label} answered ${response.status}`, {
      hint: isDenied ? "check --authorization.class and its arguments" : undefined,
    });
  } catch (error) {
    if (error instanceof FirnError) throw error;
    throwIfCancelled(signal);
    throw failure("connection", `${label} cannot be reached: ${messageOf((error as Error).cause ?? error)}`);
  }
}

export function download(url: string, headers: Headers, signal: AbortSignal | undefined): Promise<string> {
  for (const value of Object.values(headers)) rememberSecret(value);
  return exchange(url, { headers }, signal, async ({ body }) => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      chunks.push(chunk);
      size += chunk.length;
      checkSize(size, labelOf(url));
    }
    return new TextDecoder().decode(Buffer.concat(chunks));
  });
}

function needed(args: Arguments, name: string): string {
  if (args[name] === undefined) throw invalid("missing-parameter", `the command line lacks --authorization.${name}`);
  return String(args[name]);
}

/** The library's authorization classes. Each gives the headers of the request. */
export const AUTHORIZATIONS = new Map<string, (args: Arguments, signal?: AbortSignal) => Promise<Headers>>([
  [
    "com.acxiom.pipeline.api.BasicAuthorization",
    async (args) => {
      const login = Buffer.from(`${needed(args, "username")}:${needed(args, "password")}`).toString("base64");
      return { authorization: `Basic ${login}` };
    },
  ],
  [
    "com.acxiom.pipeline.api.SessionAuthorization",
    (args, signal) => {
      const body = JSON.stringify({ username: needed(args, "username"), password: needed(args, "password") });
      const init = { method: "POST", headers: { "content-type": "application/json" }, body };
      return exchange(needed(args, "authUrl"), init, signal, async (response) => {
        await response.body?.cancel();
        const cookies = response.headers.getSetCookie().map((cookie) => cookie.split(";")[0]);
        if (cookies.length === 0) throw failure("access-denied", `${labelOf(response.url)} set no cookie`);
        return { cookie: cookies.join("; ") };
      });
    },
  ],
]);
