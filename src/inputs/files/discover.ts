import { resolve } from "node:path";
import { TIMESTAMP } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { closest } from "../../diagnostics/suggest.js";
import { quoteText } from "../../dialect/duckdb-text.js";
import type { OptionRules } from "../../plan/option-rules.js";
import { booleanOption, findOption, type Options, textOption } from "../../plan/options.js";
import { childrenSettled, listSettled, settle } from "../../storage/folder-swap.js";
import { counting } from "../../storage/journal.js";
import { joinLocation, lastName, pathOf, schemeOf } from "../../storage/locations.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo, Storage } from "../../storage/storage.js";
import { fromText, plainSpelling } from "../text/values.js";
import { GLOB_MARK, globPattern } from "./glob.js";

export const DISCOVERY_OPTIONS: OptionRules = {
  pathGlobFilter: "text",
  recursiveFileLookup: "flag",
  basePath: "text",
  modifiedBefore: "text",
  modifiedAfter: "text",
  ignoreCorruptFiles: { only: ["false"], hint: "leave the damaged files out with pathGlobFilter" },
  ignoreMissingFiles: { only: ["false"] },
  path: { only: [], hint: "give the path as the input's dataset" },
  // Trigger and writer settings, which manifests often leave on inputs.
  maxFilesPerTrigger: "harmless",
  saveMode: "harmless",
  compression: "harmless",
};

export interface FoundFile extends FileInfo {
  /** The `column=value` folders above it, from the outside in. */
  readonly folders: readonly string[];
}

/** A file, and the folders between it and the place that the address named. */
interface Match {
  readonly file: FileInfo;
  readonly between: readonly string[];
}

const isPartition = (name: string): boolean => name.indexOf("=") > 0;

function isHidden(name: string): boolean {
  return (name.startsWith("_") && !name.includes("=")) || name.startsWith(".") || /^~\$|\._COPYING_$/.test(name);
}

function namesBelow(folder: string, file: FileInfo): string[] {
  return file.location.slice(joinLocation(folder, "").length).split("/");
}

/** The files under `folder` that could match, without listing the folders that the glob's next name rules out. */
async function candidates(storage: Storage, folder: string, glob: string): Promise<FileInfo[]> {
  const [name = "", ...rest] = glob.split("/");
  if (name === "" || name.includes("**") || /\{[^}]*$/.test(name)) return listSettled(storage, folder);
  const pattern = globPattern(name);
  const children = (await childrenSettled(storage, folder)).filter(
    (child) => pattern.test(child.name) && !isHidden(child.name),
  );
  const found = await mapParallel(children, async (child) => {
    const location = joinLocation(folder, child.name);
    return child.isFolder ? candidates(storage, location, rest.join("/")) : ((await storage.stat(location)) ?? []);
  });
  return found.flat().sort((a, b) => (a.location < b.location ? -1 : 1));
}

/** What a glob matches, and all that is in the folders that it matches. */
async function expand(storage: Storage, glob: string): Promise<Match[]> {
  const fixed = glob.slice(0, glob.lastIndexOf("/", glob.search(GLOB_MARK)) + 1);
  const rest = glob.slice(fixed.length).replace(/\/+$/, "");
  const pattern = globPattern(rest);
  return (await candidates(storage, fixed, rest)).flatMap((file) => {
    const names = namesBelow(fixed, file);
    const last = names.findLastIndex((_, index) => pattern.test(names.slice(0, index + 1).join("/")));
    return last < 0 || names.some(isHidden) ? [] : [{ file, between: names.slice(last + 1, -1) }];
  });
}

const siblingsOf = (storage: Storage, location: string): ReturnType<Storage["children"]> =>
  storage.children(location.replace(/[^/]+\/*$/, ""));

async function missing(storage: Storage, location: string): Promise<Error> {
  const siblings = await siblingsOf(storage, location);
  const meant = closest(
    lastName(location),
    siblings.map(({ name }) => name),
  );
  const hint = meant && meant !== lastName(location) ? `did you mean "${meant}"?` : undefined;
  const what = GLOB_MARK.test(location) ? `no file matches ${location}` : `there are no files at ${location}`;
  return failure("missing-file", what, { hint });
}

async function match(location: string): Promise<Match[]> {
  const storage = await storageFor(location);
  await settle(location);
  // A name with `[` or `*` in it means itself, if there is such a file or folder.
  const file = await storage.stat(location);
  if (file) return [{ file, between: [] }];
  const files = await listSettled(storage, location);
  if (
    files.some((file) =>
      /^metadata\/[^/]*\.metadata\.json|^_delta_log\/|^\.hoodie\//.test(namesBelow(location, file).join("/")),
    )
  ) {
    throw failure("wrong-format", `${location} is a table, whose files include rows that were deleted or replaced`, {
      hint: "set the input's format to that of the table",
    });
  }
  if (files.length > 0) {
    return files.flatMap((file) => {
      const names = namesBelow(location, file);
      return names.some(isHidden) ? [] : [{ file, between: names.slice(0, -1) }];
    });
  }
  const matches = GLOB_MARK.test(location) ? await expand(storage, location) : [];
  const name = lastName(location);
  const siblings = matches.length > 0 ? [] : await siblingsOf(storage, location);
  if (matches.length > 0 || siblings.some((sibling) => sibling.name === name && sibling.isFolder)) return matches;
  throw await missing(storage, location);
}

/** In an object store, an output that is being replaced holds both old and new files for a while. */
async function published(location: string): Promise<Match[]> {
  const matches = await match(location);
  const isPart = GLOB_MARK.test(location) || isPartition(lastName(location));
  if (!schemeOf(location) || !isPart) return matches;
  const files = await counting(
    await storageFor(location),
    matches.map(({ file }) => file),
  );
  return matches.filter(({ file }) => files.has(file));
}

async function timeOption(options: Options, key: string, workspace: Workspace): Promise<number | undefined> {
  const option = findOption(options, key);
  if (!option) return undefined;
  const spelling = plainSpelling(options, workspace.settings);
  const [[millis] = []] = await workspace.database.rows(
    `SELECT epoch_ms(${fromText(quoteText(option.value), TIMESTAMP, spelling)})`,
  );
  if (millis !== null) return Number(millis);
  throw invalid("bad-option", `${key} must look like 2031-05-08T10:00:00, not "${option.value}"`, { at: option.at });
}

async function filtered(matches: Match[], options: Options, workspace: Workspace): Promise<Match[]> {
  const glob = textOption(options, "pathGlobFilter");
  const pattern = glob === undefined ? undefined : globPattern(glob);
  const before = (await timeOption(options, "modifiedBefore", workspace)) ?? Infinity;
  const after = (await timeOption(options, "modifiedAfter", workspace)) ?? -Infinity;
  return matches.filter(
    ({ file }) =>
      file.modifiedMs < before && file.modifiedMs > after && pattern?.test(lastName(file.location)) !== false,
  );
}

function foldersBelowBase(file: FileInfo, options: Options): string[] | undefined {
  const option = findOption(options, "basePath");
  if (!option) return undefined;
  const base = schemeOf(option.value) ? option.value : resolve(pathOf(option.value));
  if (file.location.startsWith(joinLocation(base, ""))) return namesBelow(base, file).slice(0, -1);
  throw invalid("bad-option", `${file.location} is not under the basePath ${base}`, { at: option.at });
}

/** The data files of a file, folder or glob, in order of location. An existing folder may have none. */
export async function discover(location: string, options: Options, workspace: Workspace): Promise<FoundFile[]> {
  let matches = await filtered(await published(location), options, workspace);
  const recursive = booleanOption(options, "recursiveFileLookup");
  if (recursive) return matches.map(({ file }) => ({ ...file, folders: [] }));
  const nested = matches.filter(({ between }) => !between.every(isPartition));
  if (nested[0] && (nested.length < matches.length || recursive === false)) {
    matches = matches.filter(({ between }) => between.every(isPartition));
    const message = `left out ${plural(nested.length, "file")} in subfolders, such as ${nested[0].file.location}`;
    if (recursive === undefined) {
      workspace.problems.warn("files-skipped", message, { hint: "set recursiveFileLookup to true or false" });
    }
  }
  return matches.map(({ file, between }) => ({
    ...file,
    folders: (foldersBelowBase(file, options) ?? between).filter(isPartition),
  }));
}
