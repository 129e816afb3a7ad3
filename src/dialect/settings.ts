import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import type { SqlSettings } from "./contract.js";

export interface Property {
  readonly key: string;
  readonly value: string;
  readonly at?: Position;
}

function timeZoneOf({ value, at }: Property): string {
  const zone = value.trim();
  if (/^(Z|(Etc\/)?(UTC|GMT)|(UTC|GMT)?[+-]00?(:?00)?)$/i.test(zone)) return "UTC";
  const offset = /^(?:UTC|GMT)?([+-])(0?\d|1[0-8])(?::?([0-5]\d))?$/.exec(zone);
  if (offset) return `${offset[1]}${offset[2]?.padStart(2, "0")}:${offset[3] ?? "00"}`;
  try {
    new Intl.DateTimeFormat("en", { timeZone: zone });
    return zone;
  } catch {
    throw invalid("bad-option", `"${zone}" is not a time zone`, {
      at,
      hint: "use a name such as Europe/Paris, or +01:00",
    });
  }
}

function flagOf({ key, value, at }: Property): boolean {
  if (/^\s*(true|false)\s*$/i.test(value)) return /true/i.test(value);
  throw invalid("bad-option", `${key} must be true or false, not "${value}"`, { at });
}

/** The settings that these Spark properties give. Of two for one key, the later wins. */
export function sqlSettings(properties: readonly Property[], now: Date): SqlSettings {
  const last = new Map(properties.map((property) => [property.key.toLowerCase(), property]));
  const zone = last.get("spark.sql.session.timezone");
  const ansi = last.get("spark.sql.ansi.enabled");
  return {
    timeZone: zone ? timeZoneOf(zone) : "UTC",
    ansi: ansi ? flagOf(ansi) : false,
    now: BigInt(now.getTime()) * 1000n,
    conf: new Map([...last].map(([key, property]) => [key, property.value])),
    properties: [...last.values()],
  };
}

/** `settings`, in the zone that an option names if there is one. */
export function inZone(settings: SqlSettings, zone: Property | undefined): SqlSettings {
  return zone ? { ...settings, timeZone: timeZoneOf(zone) } : settings;
}
