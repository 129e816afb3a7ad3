import { setTimeout as sleep } from "node:timers/promises";
import { type FirnError, failure, hasCode, invalid, messageOf } from "../../diagnostics/errors.js";
import { redact } from "../../diagnostics/secrets.js";
import { parseJson } from "../spec/json.js";

export interface Reply {
  /** 0 when no whole answer came. */
  readonly status: number;
  /** Undefined unless it is a JSON object. */
  readonly body?: Readonly<Record<string, unknown>>;
  /** Whether the server may have acted, although it did not say so. */
  readonly isDoubtful: boolean;
  /** What went wrong, if anything did. */
  readonly reason: string;
  readonly retryAfterMs?: number;
}

export interface HttpRequest {
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: string | URLSearchParams;
  /** Not to be sent again once it may have arrived. */
  readonly once?: boolean;
}

const TIMEOUT_MS = 60_000;
const WAITS_MS = [100, 400, 1600];
const LONGEST_WAIT_MS = 30_000;
const LONGEST_REASON = 500;
const NEVER_CONNECTED = ["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "UND_ERR_CONNECT_TIMEOUT"];

/** Without its final slashes. */
export function checkedUrl(text: string, key: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return text.trim().replace(/\/+$/, "");
  throw invalid("bad-option", `catalog.${key} must be an http or https URL without a user or password`, {
    hint: "give secrets as catalog.token or catalog.credential",
  });
}

function objectIn(text: string): Reply["body"] {
  try {
    const json = parseJson(text);
    return typeof json === "object" && json !== null ? (json as Reply["body"]) : undefined;
  } catch {
    return undefined;
  }
}

function reasonOf(response: Response, body: Reply["body"]): string {
  const error = body?.error as { message?: string } | string | undefined;
  const said = typeof error === "string" ? [error, body?.error_description] : [error?.message];
  const moved = response.headers.get("location");
  const parts = [`HTTP ${response.status}`, ...said, moved && `it redirects to ${moved}`];
  return [...parts, response.ok && !body && "the answer is not JSON"].filter(Boolean).join(": ");
}

async function exchange({ url, headers, body }: HttpRequest): Promise<Reply> {
  try {
    const response = await fetch(url, {
      method: body === undefined ? "GET" : "POST",
      headers: { accept: "application/json", "user-agent": "firn", ...headers },
      body,
      // Following one turns a POST into a GET, whose answer looks just like a successful commit's.
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const { status } = response;
    const json = objectIn(await response.text());
    return {
      status,
      body: json,
      isDoubtful: status >= 500 || status === 408 || status === 303 || (response.ok && !json),
      reason: reasonOf(response, json),
      retryAfterMs: Number(response.headers.get("retry-after")) * 1000 || undefined,
    };
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    const first = cause instanceof AggregateError ? cause.errors[0] : cause;
    return { status: 0, isDoubtful: !hasCode(first, ...NEVER_CONNECTED), reason: messageOf(first) };
  }
}

function isPassing({ status, isDoubtful }: Reply): boolean {
  return isDoubtful || status === 0 || status === 429;
}

/** Tries again after a passing fault, where that is safe. Never throws. */
export async function send(request: HttpRequest): Promise<Reply> {
  let reply = await exchange(request);
  for (const wait of WAITS_MS) {
    if (!isPassing(reply) || (request.once && reply.isDoubtful)) break;
    await sleep(Math.min(reply.retryAfterMs ?? wait, LONGEST_WAIT_MS));
    reply = await exchange(request);
  }
  return reply;
}

export function isSuccess({ status, isDoubtful }: Reply): boolean {
  return status >= 200 && status < 300 && !isDoubtful;
}

export function replyError(label: string, reply: Reply, isDenied = [401, 403, 419].includes(reply.status)): FirnError {
  // Masked before it is cut, since half a secret would not be recognised.
  const message = `${label}: ${redact(reply.reason).slice(0, LONGEST_REASON)}`;
  if (isDenied) return failure("access-denied", message, { hint: "check catalog.token or catalog.credential" });
  if (isPassing(reply))
    return failure("connection", message, { hint: "check catalog.uri, and that the service is up" });
  return failure("catalog", message);
}
