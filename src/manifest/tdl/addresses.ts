import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Address } from "../../plan/address.js";
import type { Option } from "../../plan/options.js";
import type { Keys } from "./keys.js";
import type { Side } from "./stream-keys.js";

/** Where a stream is read or saved. */
export interface Path {
  readonly adapter: "files" | "s3d" | "jdbc" | "aero" | "table";
  /** For all but files, what follows the adapter's own scheme. */
  readonly text: string;
  readonly at: Position;
}

const SCHEMES: Readonly<Record<string, Path["adapter"]>> = { s3d: "s3d", jdbc: "jdbc", aero: "aero", iceberg: "table" };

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
  const adapter = Object.hasOwn(SCHEMES, scheme) ? SCHEMES[scheme] : undefined;
  const text = adapter ? written.slice(scheme.length + 1) : written;
  return { adapter: adapter ?? (scheme === "dataos" ? "table" : "files"), text, at: (own ?? general)?.at ?? at };
}

/** Hadoop also takes `hdfs:/folder`, which must not pass for a folder on this machine. */
export function fileAddress(text: string, at: Position): Address {
  return { kind: "text", text: text.replace(/^(?!file:)([a-z][a-z\d+.-]+):(?!\/\/)/i, "$1://"), at };
}

/** In a depot, the depot decides. */
export function tableFormat({ text }: Path): string | undefined {
  return /^dataos:/i.test(text) ? undefined : "iceberg";
}

const CONNECTIONS = {
  jdbc: { system: "jdbc", keys: ["url", "user", "password"] },
  aero: { system: "aerospike", keys: ["host", "port"] },
};

/** The connection that the task's `input.` or `output.` keys describe. */
export function connectionOf(side: Side, adapter: keyof typeof CONNECTIONS, keys: Keys, at: Position): Address {
  const { system, keys: names } = CONNECTIONS[adapter];
  const settings = names.flatMap((key): Option[] => {
    const setting = keys.filled(`${side}.${system}.${key}`);
    return setting ? [{ key, value: setting.value, at: setting.at }] : [];
  });
  if (adapter === "aero" || settings.some(({ key }) => key === "url"))
    return { kind: "connection", system, settings, at };
  throw invalid("missing-key", `a jdbc: path needs ${side}.jdbc.url`, {
    at,
    hint: "write jdbc:postgresql://HOST:PORT/DATABASE",
  });
}
