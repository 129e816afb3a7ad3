import type { Place } from "../depots/place.js";
import { invalid, unsupported } from "../diagnostics/errors.js";
import { rememberSecret } from "../diagnostics/secrets.js";
import { findOption, integerOption, type Option, type Options, optionsFrom, textOption } from "../plan/options.js";
import { type Tls, tlsOf } from "./tls.js";

export type System = "postgresql" | "mysql";

/** How to reach a database. */
export interface Server {
  readonly system: System;
  readonly host: string;
  readonly port: number;
  readonly database?: string;
  /** PostgreSQL's search path. */
  readonly currentSchema?: string;
  readonly user?: string;
  readonly password?: string;
  readonly tls: Tls;
  readonly connectTimeoutMs: number;
}

const SYSTEMS = new Map<string, System>([
  ["postgresql", "postgresql"],
  ["postgres", "postgresql"],
  ["mysql", "mysql"],
  ["mariadb", "mysql"],
]);
const PORTS: Record<System, bigint> = { postgresql: 5432n, mysql: 3306n };
const DEFAULT_TIMEOUT_MS = 15_000;
/** Drivers' properties that change which rows or values are meant. The others only tune them. */
const REFUSED = /^(options=|sessionVariables=|tinyInt1isBit=false|(server|connection)TimeZone=(?!UTC$))/i;

export function isDatabase(system: string): boolean {
  return system === "jdbc" || SYSTEMS.has(system);
}

function systemNamed(name: string): System {
  const system = SYSTEMS.get(name.toLowerCase());
  if (system) return system;
  throw unsupported(`the database "${name}"`, { hint: "firn connects to PostgreSQL, MySQL and MariaDB" });
}

/** The URL is never shown: a password in a malformed one cannot be found and masked. */
function urlSettings({ key, value, at }: Option): Options {
  const text = value.trim().replace(/^jdbc:/i, "");
  const subprotocol = /^(\w+):/.exec(text)?.[1];
  if (subprotocol) systemNamed(subprotocol);
  try {
    // JDBC takes a # in a password literally.
    const url = new URL(text.replaceAll("#", "%23"));
    const parts = {
      subprotocol: url.protocol.slice(0, -1),
      host: url.hostname.replace(/^\[|\]$/g, ""),
      port: url.port,
      database: decodeURIComponent(url.pathname.slice(1)),
      user: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
    };
    if (!parts.host || /[,;]/.test(parts.host + parts.database)) throw new RangeError("not one host and one database");
    const given = Object.entries(parts).filter(([, part]) => part);
    return optionsFrom(Object.fromEntries([...given, ...url.searchParams]), at);
  } catch {
    const hint = "write jdbc:postgresql://HOST:PORT/DATABASE?NAME=VALUE, with one host";
    throw invalid("bad-address", `"${key}" is not a database URL`, { at, hint });
  }
}

/** The settings of a depot or connection, then the options of the input or output, which win. */
export function settingsOf(place: Place, options: Options): Options {
  const written = [...(place.kind === "system" ? place.settings : []), ...options].map((option) => ({
    ...option,
    key: option.key.replace(/^(params|connectionProps)\./i, ""),
  }));
  const url = findOption(written, "url", "jdbcUrl");
  return [...(url ? urlSettings(url) : []), ...written];
}

export function serverOf(place: Place, options: Options): Server {
  if (place.kind !== "system") {
    const hint = "name a database depot, or give a jdbc connection";
    throw invalid("bad-address", `${place.label} is not in a database`, { hint });
  }
  if (place.system !== "jdbc") systemNamed(place.system);
  const settings = settingsOf(place, options);
  const password = textOption(settings, "password");
  if (password) rememberSecret(password);
  const refused = settings.find(({ key, value }) => REFUSED.test(`${key}=${value}`));
  if (refused) throw unsupported(`the connection setting ${refused.key}`, { at: refused.at });
  const named = place.system === "jdbc" ? textOption(settings, "subprotocol") : place.system;
  const system = named && systemNamed(named);
  const host = textOption(settings, "host");
  if (!system || !host)
    throw invalid("missing-key", `${place.label} needs "${system ? "host" : "subprotocol"}" or "url"`);
  const port = Number(integerOption(settings, "port") ?? PORTS[system]);
  if (port < 1 || port > 65_535) {
    throw invalid("bad-option", `${port} is not a port`, { at: findOption(settings, "port")?.at });
  }
  // Each in the unit of its JDBC driver.
  const timeout = Number(integerOption(settings, "connectTimeout") ?? 0) * (system === "postgresql" ? 1000 : 1);
  return {
    system,
    host,
    port,
    database: textOption(settings, "database"),
    currentSchema: textOption(settings, "currentSchema"),
    user: textOption(settings, "user", "username"),
    password,
    tls: tlsOf(settings),
    connectTimeoutMs: timeout > 0 ? timeout : DEFAULT_TIMEOUT_MS,
  };
}

export function serverLabel({ system, host, port, database = "" }: Server): string {
  return `${system}://${host}:${port}/${database}`;
}
