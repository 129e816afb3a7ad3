import type { Place } from "../../depots/place.js";
import { invalid } from "../../diagnostics/errors.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { booleanOption, findOption, type Options, textOption } from "../../plan/options.js";
import { boundedOption, settingsOf } from "../system-settings.js";

export const SERVER_OPTIONS: OptionRules = {
  serverName: "text",
  portNumber: "integer",
  user: "text",
  username: "text",
  password: "text",
  databaseName: "text",
  retentionPolicy: "text",
  protocol: { choices: ["http", "https"] },
  historicalQueryProtocol: { choices: ["http", "https"] },
  compressHistoricalQueries: "flag",
  measurement: "text",
  format: "harmless",
};

export interface InfluxServer {
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly database: string;
  /** Absent for the database's default. */
  readonly retentionPolicy?: string;
  /** Empty when none is named. */
  readonly measurements: readonly string[];
  readonly settings: Options;
}

export function hostInUrl(host: string): string {
  return /^[^[].*:|^:/.test(host) ? `[${host}]` : host;
}

/** A depot address gives the database as its collection, and the measurement as its dataset. */
export function serverOf(place: Place, options: Options): InfluxServer {
  const settings = settingsOf(place, options, "influx");
  const { collection, dataset } = place.kind === "system" ? place : {};
  const database = collection ?? textOption(settings, "databaseName");
  if (!database) throw invalid("missing-key", `${place.label} needs "databaseName"`);
  const protocol = textOption(settings, "protocol", "historicalQueryProtocol") ?? "http";
  const host = findOption(settings, "serverName");
  const address = `${protocol}://${hostInUrl(host?.value ?? "localhost")}:${boundedOption(settings, "portNumber", 8086, 65535)}`;
  if (!URL.canParse(address) || /[/@?#]/.test(host?.value ?? ""))
    throw invalid("bad-option", `serverName must be a host's name or address, not "${host?.value}"`, { at: host?.at });
  const user = textOption(settings, "user", "username");
  const login = Buffer.from(`${user}:${textOption(settings, "password") ?? ""}`).toString("base64");
  const named = textOption(settings, "measurement")?.split(",") ?? (dataset ? [dataset] : []);
  return {
    url: new URL(address),
    headers: {
      ...(user && { authorization: `Basic ${login}` }),
      "accept-encoding": booleanOption(settings, "compressHistoricalQueries") ? "gzip" : "identity",
    },
    database,
    retentionPolicy: textOption(settings, "retentionPolicy"),
    measurements: named.map((name) => name.trim()),
    settings,
  };
}
