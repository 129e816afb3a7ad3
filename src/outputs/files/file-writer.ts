import { stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { findOption, textOption } from "../../plan/options.js";
import { childrenSettled, realPlace, settle } from "../../storage/folder-swap.js";
import { joinLocation, pathOf, schemeOf } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import type { Storage, Uploads } from "../../storage/storage.js";
import type { StagedWrite, Target, WriteResult, Writer } from "../writer.js";
import { checkAddition, checkRemoval, earlierParts } from "./existing.js";
import type { FileFormat } from "./format.js";
import { partNamesOf } from "./part-names.js";
import { writeParts } from "./parts.js";
import { folderPublisher, type Publisher, type Step } from "./publisher.js";
import { codecInName, codecOf, targetErrors } from "./settings.js";
import { stageSplit } from "./split-writer.js";
import { hasSuffixed, SuffixPublisher } from "./suffix-publisher.js";

export interface Destination {
  readonly target: Target;
  readonly format: FileFormat;
  readonly storage: Storage;
  readonly path: string;
  /** The address and options ask for one file, not a folder. */
  readonly single: boolean;
  /** An overwrite replaces only the partitions that receive rows. */
  readonly dynamic: boolean;
}

export const IGNORED: WriteResult = { operation: "ignored", rows: 0, files: 0, bytes: 0 };

/** What a mode that keeps an earlier output makes of one. */
function besideExisting({ output, place }: Target): Step | undefined {
  if (output.mode === "ignore") return { kind: "ignore" };
  if (output.mode !== "error-if-exists") return undefined;
  const isNew = partNamesOf(output) !== "unique";
  throw failure("output-exists", `${place.label} exists already`, {
    hint: isNew ? "remove it, or write somewhere else" : "set saveMode to overwrite, append or ignore",
  });
}

async function decide(
  { target, format, storage, path, single, dynamic }: Destination,
  added: readonly string[],
): Promise<Step> {
  const { mode } = target.output;
  if (partNamesOf(target.output) === "suffix")
    return ((await hasSuffixed(storage, path)) && besideExisting(target)) || { kind: "file" };
  const isFile = (await storage.stat(path)) !== undefined;
  const isFilled = (await (storage.uploads ? childrenSettled(storage, path) : storage.children(path))).length > 0;
  const isFolder = storage.uploads ? isFilled : (await stat(path).catch(() => undefined))?.isDirectory();
  const passed = (isFile || isFilled) && besideExisting(target);
  if (passed) return passed;
  if (single && !isFolder) return { kind: "file" };
  if (isFile) {
    throw failure("unsafe-write", `${path} is a file, and this output needs a folder there`, {
      hint: path.endsWith(`.${format.extensions[0]}`)
        ? "write to a folder, or remove the file yourself"
        : `to append or partition, write to a folder; to replace one file, end its name in .${format.extensions[0]}`,
    });
  }
  const earlier = await earlierParts(storage, path, format);
  const adds = mode === "append" || dynamic;
  if (adds) checkAddition(path, earlier, added, format);
  const replaced = new Set(mode === "append" ? [] : added.map(dirname));
  const stays = (name: string): boolean => adds && !replaced.has(dirname(name));
  checkRemoval(
    path,
    earlier.filter((name) => !stays(name)),
  );
  return { kind: "folder", earlier, kept: earlier.filter(stays) };
}

async function publisherFor({ storage, path, target }: Destination): Promise<Publisher> {
  if (!storage.uploads) return folderPublisher(storage, path, target.output.mode === "append");
  const { send, abort } = storage.uploads;
  const contentType = textOption(target.output.options, "contentType");
  const uploads: Uploads = { send: (move) => send({ ...move, contentType }), abort };
  const isSuffixed = partNamesOf(target.output) === "suffix";
  const Kind = isSuffixed ? SuffixPublisher : (await import("./object-publisher.js")).ObjectPublisher;
  return new Kind(storage, uploads, path, await storage.scratchFolder(path));
}

export async function destinationOf(target: Target, format: FileFormat): Promise<Destination> {
  const { output, place } = target;
  const location = place.kind === "storage" ? place.location : "";
  const storage = await storageFor(location);
  await settle(location);
  const named = codecInName(location, format);
  const split =
    output.partitionBy.length > 0 ||
    findOption(output.options, "maxRecordsPerFile", "numFiles", "partNames") !== undefined;
  const single = named !== undefined && !split && output.mode !== "append";
  if (single && format.packsWhole && named !== codecOf(target, format)) {
    throw invalid(
      "bad-option",
      `the name of ${place.label} does not show its compression, ${codecOf(target, format)}`,
      {
        at: output.at,
        hint: "end it in .gz for gzip or .zst for zstd, or write to a folder",
      },
    );
  }
  const overwriteMode = textOption(output.options, "partitionOverwriteMode");
  const dynamic =
    output.partitionBy.length > 0 &&
    (overwriteMode ? /dynamic/i.test(overwriteMode) : output.table.dynamicOverwrite === true);
  const path = schemeOf(location) ? joinLocation(location) : await realPlace(pathOf(location));
  return { target, format, storage, path, single, dynamic };
}

export function resultOf({ output: { mode } }: Target, rows: number, sizes: readonly number[]): WriteResult {
  const operation = mode === "append" || mode === "overwrite" ? mode : "create";
  return { operation, rows, files: sizes.length, bytes: sizes.reduce((sum, size) => sum + size, 0) };
}

/** What an engine has put in a staging folder. */
export interface Filled<Rows> {
  /** The files' paths below the folder. */
  readonly names: readonly string[];
  readonly count: number;
  readonly rows?: Rows;
  release?(): Promise<void>;
}

export async function stageFiles<Rows>(
  destination: Destination,
  fill: (folder: string) => Promise<Filled<Rows>>,
): Promise<StagedWrite<Rows>> {
  if ((await decide(destination, [])).kind === "ignore")
    return { commit: async () => IGNORED, discard: async () => undefined };
  const staging = await publisherFor(destination);
  try {
    const { names, count, rows, release } = await fill(staging.folder);
    const step = await decide(destination, names);
    await staging.prepare?.(names, step);
    const sizes = await mapParallel(names, async (name) => (await stat(join(staging.folder, name))).size);
    const clear = async (): Promise<void> => {
      await staging.remove();
      await release?.();
    };
    return {
      rows,
      async commit() {
        const written = await staging.publish(names, () => decide(destination, names));
        await clear();
        return written ? resultOf(destination.target, count, sizes) : IGNORED;
      },
      discard: clear,
    };
  } catch (error) {
    await staging.remove().catch(() => undefined);
    throw error;
  }
}

async function stage(target: Target, rows: Source, workspace: Workspace, format: FileFormat): Promise<StagedWrite> {
  const { output } = target;
  const destination = await destinationOf(target, format);
  return stageFiles<Source>(destination, async (folder) => {
    const writing = {
      columns: rows.columns,
      options: output.options,
      codec: codecOf(target, format),
      name: basename(destination.path),
      workspace,
    };
    const { parts, reread, table } = await writeParts(output, rows, format, writing, folder);
    return {
      names: parts.map(({ name }) => name),
      count: parts.reduce((sum, part) => sum + part.rows, 0),
      rows: reread === undefined ? undefined : { columns: rows.columns, costly: false, scan: async () => reread },
      async release() {
        // After a cancellation no statement runs, and the table goes with the session.
        if (table) await workspace.database.run(`DROP TABLE IF EXISTS ${table}`).catch(() => undefined);
      },
    };
  });
}

export function fileWriter(format: FileFormat): Writer {
  return {
    files: format,
    check(target, problems) {
      for (const error of targetErrors(target, format, problems)) problems.report(error, target.output.at);
    },
    rereads: ({ output }) =>
      format.reread !== undefined && output.mode !== "ignore" && !findOption(output.options, "splitBy"),
    async stage(target, rows, workspace) {
      const [error] = targetErrors(target, format, workspace.problems);
      if (error) throw error;
      const whole = (one: Target, its: Source): Promise<StagedWrite> => stage(one, its, workspace, format);
      const splitBy = findOption(target.output.options, "splitBy");
      return splitBy ? stageSplit(target, rows, splitBy, workspace, whole) : whole(target, rows);
    },
  };
}
