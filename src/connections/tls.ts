import { readFile } from "node:fs/promises";
import type { ConnectionOptions } from "node:tls";
import { failure, invalid, messageOf, unsupported } from "../diagnostics/errors.js";
import { booleanOption, findOption, type Option, type Options, textOption } from "../plan/options.js";

type Mode = "disable" | "prefer" | "require" | "verify-ca" | "verify-full";

export interface Tls {
  readonly mode: Mode;
  /** Each is PEM text, or the path of a file that holds it. */
  readonly ca?: Option;
  readonly cert?: Option;
  readonly key?: Option;
  readonly passphrase?: string;
}

/** The spellings of libpq, and of the JDBC and Go drivers. */
const SPELLINGS: readonly (readonly [Mode, ...string[]])[] = [
  ["disable", "disabled", "false"],
  ["prefer", "preferred", "allow"],
  ["require", "required", "trust", "skip-verify"],
  ["verify-ca", "verify_ca"],
  ["verify-full", "verify_identity", "true"],
];
const HONOURED =
  /^(ssl(mode|rootcert|cert|key|password)?|tls|(use|require)ssl|serversslcert|verifyServerCertificate)$/i;

export function isTlsKey(key: string): boolean {
  return /ssl|tls|(trust|key)store|certificate|encrypt|channel_?binding|gssenc/i.test(key);
}

function modeOf(settings: Options): Mode {
  const named = findOption(settings, "sslmode", "tls") ?? findOption(settings, "ssl");
  if (named) {
    const found = SPELLINGS.find((spellings) => spellings.includes((named.value || "true").toLowerCase()));
    if (found) return found[0];
    throw invalid("bad-option", `${named.key} cannot be "${named.value}"`, {
      at: named.at,
      hint: `use one of: ${SPELLINGS.map(([mode]) => mode).join(", ")}`,
    });
  }
  if (booleanOption(settings, "verifyServerCertificate")) return "verify-ca";
  const wanted = booleanOption(settings, "requireSSL") || booleanOption(settings, "useSSL");
  return wanted === undefined ? "prefer" : wanted ? "require" : "disable";
}

export function tlsOf(settings: Options): Tls {
  const stray = settings.find(({ key }) => isTlsKey(key) && !HONOURED.test(key));
  if (stray) {
    const hint = "use sslmode, sslrootcert, sslcert and sslkey, with PEM files";
    throw unsupported(`the TLS setting ${stray.key}`, { at: stray.at, hint });
  }
  const ca = findOption(settings, "sslrootcert", "serverSslCert");
  const mode = modeOf(settings);
  return {
    // Whoever names an authority wants the server checked against it.
    mode: ca && (mode === "prefer" || mode === "require") ? "verify-ca" : mode,
    ca,
    cert: findOption(settings, "sslcert"),
    key: findOption(settings, "sslkey"),
    passphrase: textOption(settings, "sslpassword"),
  };
}

export async function pem(option: Option | undefined): Promise<string | undefined> {
  if (!option || option.value.includes("-----BEGIN")) return option?.value;
  return readFile(option.value, "utf8").catch((error: unknown) => {
    throw failure("missing-file", `cannot read ${option.key}: ${messageOf(error)}`, { at: option.at });
  });
}

export async function tlsOptions({ mode, ca, cert, key, passphrase }: Tls): Promise<ConnectionOptions | undefined> {
  if (mode === "disable") return undefined;
  return {
    ca: await pem(ca),
    cert: await pem(cert),
    key: await pem(key),
    passphrase,
    rejectUnauthorized: mode.startsWith("verify"),
    ...(mode === "verify-ca" && { checkServerIdentity: () => undefined }),
  };
}
