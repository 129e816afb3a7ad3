import { failure, messageOf, throwIfCancelled } from "../diagnostics/errors.js";

const TIMEOUT_MS = 120_000;
const LONGEST_REASON = 300;

export interface HttpCall {
  readonly headers?: Readonly<Record<string, string>>;
  /** With one, the call is a POST. */
  readonly body?: string | URLSearchParams;
  readonly signal?: AbortSignal;
}

/** The text of a successful answer. What may pass by itself fails with the code `connection`. */
export async function callServer(who: string, url: URL, { headers, body, signal }: HttpCall): Promise<string> {
  const deadline = AbortSignal.timeout(TIMEOUT_MS);
  const exchange = async (): Promise<{ status: number; text: string }> => {
    const response = await fetch(url, {
      method: body === undefined ? "GET" : "POST",
      headers: { "user-agent": "firn", ...headers },
      body,
      // Following one would turn a POST into a GET.
      redirect: body === undefined ? "follow" : "manual",
      signal: signal ? AbortSignal.any([signal, deadline]) : deadline,
    });
    return { status: response.status, text: await response.text() };
  };
  const { status, text } = await exchange().catch((error: Error) => {
    throwIfCancelled(signal);
    const cause = error.cause instanceof AggregateError ? error.cause.errors[0] : (error.cause ?? error);
    throw failure("connection", `${who} cannot be reached: ${messageOf(cause)}`, { cause });
  });
  if (status < 300) return text;
  const message = `${who} answered HTTP ${status}: ${text.trim().slice(0, LONGEST_REASON)}`;
  if (status === 401 || status === 403)
    throw failure("access-denied", message, { hint: "check the user and password" });
  throw failure(status >= 500 || status === 408 || status === 429 ? "connection" : "refused", message);
}
