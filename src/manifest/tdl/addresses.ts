import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Address } from "../../plan/address.js";
import type { Option } from "../../plan/options.js";
import type { Keys } from "./keys.js";
import type { Side } from "./stream-keys.js";

/** Where a stream is read or saved. */
export interface Path {
  readonly adapter: "files" | "s3d" | "jdbc" | "table";
  /** For all but files, what follows the adapter's own scheme. */
  readonly text: string;
  readonly at: Position;
}

const SCHEMES: Readonly<Record<string, Path["adapter"]>> = { s3d: "s3d", jdbc: "jdbc", iceberg: "table" };

/** The stream's own path, or else the general one with its name added. */
export function pathOf(side: Side, stream: string, keys: Keys, at: Position, override?: string): Path {
  const key = `ds.${side}.path`;
  const own = keys.filled(`${key}.${stream}`);
  const general = own || override !== undefined ? undefined : keys.filled(key);
  const start = (override ?? general?.value)?.trim();
  const written = own?.value.trim() ?? (start && `${start}${/[/.:]$/.test(start) ? "" : "/"}${stream}`);
  if (!written) {
    throw invalid("missing-key", `the stream "${stream}" needs ${key}.${stream}`, {
      at,
      hint: `or set ${key} to a folder, in which each stream is found under its name`,
    });
  }
  const scheme = /^(\w+):/.exec(written)?.[1]?.toLowerCase() ?? "";
  const writtenAt = (own ?? general)?.at ?? at;
  if (scheme === "aero") throw unsupported("Aerospike (aero:)", { at: writtenAt });
  const adapter = Object.hasOwn(SCHEMES, scheme) ? SCHEMES[scheme] : undefined;
  const text = adapter ? written.slice(scheme.length + 1) : written;
  return { adapter: adapter ?? (scheme === "dataos" ? "table" : "files"), text, at: writtenAt };
}

/** Hadoop also takes `hdfs:/folder`, which must not pass for a folder on this machine. */
export function fileAddress(text: string, at: Position): Address {
  return { kind: "text", text: text.replace(/^(?!file:)([a-z][a-z\d+.-]+):(?!\/\/)/i, "$1://"), at };
}

/** In a depot, the depot decides. */
export function tableFormat({ text }: Path): string | undefined {
  return /^dataos:/i.test(text) ? undefined : "iceberg";
}

/** The connection that the task's `input.` or `output.` keys describe. */
export function connectionOf(side: Side, keys: Keys, at: Position): Address {
  const settings = ["url", "user", "password"].flatMap((key): Option[] => {
    const setting = keys.filled(`${side}.jdbc.${key}`);
    return setting ? [{ key, value: setting.value, at: setting.at }] : [];
  });
  if (settings.some(({ key }) => key === "url")) return { kind: "connection", system: "jdbc", settings, at };
  throw invalid("missing-key", `a jdbc: path needs ${side}.jdbc.url`, {
    at,
    hint: "write jdbc:postgresql://HOST:PORT/DATABASE",
  });
}
