import { invalid } from "../../../diagnostics/errors.js";
import { isSecretKey, rememberSecret } from "../../../diagnostics/secrets.js";

/** How to reach a Spark Connect server. */
export interface Remote {
  /** `host:port`. */
  readonly authority: string;
  readonly isLoopback: boolean;
  readonly tls: boolean;
  /** A PEM file of the authorities to trust, in place of Node's. */
  readonly caFile?: string;
  readonly user?: string;
  readonly headers: Readonly<Record<string, string>>;
}

const DEFAULT_PORT = 15002;
const FORM = /^sc:\/\/([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(?:\/((?:;[^;]*)*))?$/i;
const HINT = "write sc://HOST:PORT, or sc://HOST:PORT/;use_ssl=true;token=TOKEN";

/** The text is never shown: a token in a malformed one cannot be found and masked. */
function refuse(reason: string, hint = HINT): never {
  throw invalid("bad-remote", `the address of the Spark cluster ${reason}`, { hint });
}

function parameterOf(pair: string): [string, string] {
  const [, key = "", value = ""] = /^([\w.-]+)=(.*)$/s.exec(pair) ?? refuse("has a parameter that is not NAME=VALUE");
  try {
    return [key.toLowerCase(), decodeURIComponent(value)];
  } catch {
    return refuse(`has a bad % escape in ${key}`);
  }
}

/** Reads Spark's connection string. Parameters that it does not define are sent as headers, as by Spark's clients. */
export function parseRemote(text: string, defaultToken?: string): Remote {
  const [, host = "", port = DEFAULT_PORT, rest = ""] = FORM.exec(text.trim()) ?? refuse("is not well formed");
  if (Number(port) < 1 || Number(port) > 65_535) refuse("has no valid port");
  const given = Object.fromEntries(rest.split(";").filter(Boolean).map(parameterOf));
  const { token = defaultToken, use_ssl: ssl, ca_file: caFile, user_id: user, user_agent: _, ...headers } = given;
  if (token) rememberSecret(token);
  for (const [key, value] of Object.entries(headers)) if (isSecretKey(key) || /auth/.test(key)) rememberSecret(value);
  if ("session_id" in headers) refuse("names a session_id", "leave it out: each job has a session of its own");
  if (ssl !== undefined && !/^(true|false)$/i.test(ssl)) refuse("has a use_ssl that is neither true nor false");
  if ([token ?? "", ...Object.values(headers)].some((value) => /[^ -~]/.test(value)))
    refuse("has a token or header that is not plain ASCII");
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(host);
  const needsTls = Boolean(caFile) || (Boolean(token) && !isLoopback);
  const tls = ssl === undefined ? needsTls : /true/i.test(ssl);
  if (needsTls && !tls) refuse(`has a ${caFile ? "ca_file" : "token"}, which needs TLS`, "leave out use_ssl=false");
  const authorization = token ? { authorization: `Bearer ${token}` } : undefined;
  return { authority: `${host}:${port}`, isLoopback, tls, caFile, user, headers: { ...headers, ...authorization } };
}
