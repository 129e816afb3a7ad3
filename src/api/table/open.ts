import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { cutoffMillis } from "../../actions/cutoff.js";
import { tableAt } from "../../actions/open-table.js";
import { depotAddress } from "../../depots/address.js";
import type { Place } from "../../depots/place.js";
import { invalid, located } from "../../diagnostics/errors.js";
import { createLog, type Log } from "../../diagnostics/log.js";
import { formatProblem, Problems, throwFirstError } from "../../diagnostics/problems.js";
import type { Setup } from "../../runner/setup.js";
import { withStorage } from "../../storage/session.js";
import type { Version as TableVersion } from "../../tables/scan/time-travel.js";
import { refOf } from "../../tables/spec/metadata.js";
import type { Table } from "../../tables/table.js";
import { type CommonOptions, loadSetup, storageOf } from "../project.js";

/** A snapshot's id, the name of a branch or tag, or a time. Text is tried as a name first. */
export type Version = string | bigint | Date;

export interface Project extends Setup {
  readonly log: Log;
  readonly problems: Problems;
}

/** Whatever `work` throws comes out as a `FirnError`. */
export function inProject<T>(options: CommonOptions, work: (project: Project) => Promise<T>): Promise<T> {
  return located(undefined, async () => {
    const log = createLog(options.onLog, options.debug ? "debug" : "info");
    const problems = new Problems((problem) => problem.severity === "warning" && log.warn(formatProblem(problem)));
    const setup = await loadSetup(options, problems);
    throwFirstError(problems);
    return work({ ...setup, log, problems });
  });
}

/** `address` is a depot address, `depot.collection.dataset`, a path or a URL. */
export function placeOf(address: string, { depots }: Project, { cwd = "." }: CommonOptions): Place {
  const isDotted = /^[^./:]+(\.[^./:]+){2,}$/.test(address) && !address.endsWith(".json");
  const [depot, collection = "", ...path] = isDotted ? address.split(".") : [];
  if (depot && !existsSync(resolve(cwd, address))) return depots.inDepot(depotAddress(depot, collection, path));
  return depots.resolve({ kind: "text", text: address });
}

export function withTable<T>(address: string, options: CommonOptions, work: (table: Table) => Promise<T>): Promise<T> {
  return inProject(options, (project) => {
    const place = placeOf(address, project, options);
    return withStorage(storageOf(project), place, async () => work(await tableAt(place)));
  });
}

export function millisOf(time: Date | string): number {
  if (typeof time === "string") return cutoffMillis({ kind: "text", text: time });
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time.getTime();
  throw invalid("bad-value", `${time} is not a time`, { hint: "give a Date, or a timestamp as text" });
}

export function snapshotIdOf(id: string | bigint): bigint {
  if (typeof id !== "number" && /^-?\d+$/.test(String(id))) return BigInt(id);
  throw invalid("bad-value", `"${id}" is not a snapshot id`, { hint: "give all its digits, as text or as a bigint" });
}

export function versionIn({ metadata }: Table, version: Version): TableVersion {
  if (version instanceof Date) return { kind: "time", millis: millisOf(version) };
  if (typeof version !== "string") return { kind: "snapshot", id: snapshotIdOf(version) };
  if (refOf(metadata, version)) return { kind: "ref", name: version };
  if (/^-?\d+$/.test(version)) return { kind: "snapshot", id: BigInt(version) };
  return /^\d{4}-\d\d-/.test(version) ? { kind: "time", millis: millisOf(version) } : { kind: "ref", name: version };
}
