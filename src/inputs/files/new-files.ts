import type { Progress } from "../../database/source.js";
import { failure } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { FileInfo } from "../../storage/storage.js";
import type { Range } from "../reader.js";
import { GLOB_MARK } from "./glob.js";

/**
 * A folder's position is every file that was read. Names and times cannot serve as a high-water mark, since files
 * arrive in any order and keep old times when they are moved. Names are relative, so that the folder can move.
 */
type Position = readonly (readonly [name: string, size: number, modifiedMs: number])[];

/** The files of `location` within `range`, and the position after them. */
export function newFiles<F extends FileInfo>(
  files: readonly F[],
  location: string,
  range: Range,
  problems: Problems,
): { readonly files: F[]; readonly position: Position; readonly progress: Progress } {
  const globAt = location.search(GLOB_MARK);
  const isOneFile = files[0]?.location === location;
  const folder =
    isOneFile || globAt >= 0 ? location.slice(0, location.lastIndexOf("/", isOneFile ? undefined : globAt)) : location;
  const present = new Map(files.map((file) => [file.location.slice(folder.length).replace(/^\/+/, ""), file]));
  const after = (range.after ?? []) as Position;
  const known = new Set(after.map(([name]) => name));
  const arrived = [...present].filter(([name]) => !known.has(name));
  const horizon = range.horizon ? new Set((range.horizon as Position).map(([name]) => name)) : undefined;
  const waiting = arrived
    .filter(([name]) => horizon?.has(name) ?? true)
    .map(([name, file]) => [name, file.size, Math.floor(file.modifiedMs)] as const);
  if (range.limit) waiting.sort((a, b) => a[2] - b[2]);
  const position = (range.upTo as Position | undefined) ?? [...after, ...waiting.slice(0, range.limit)];

  const changed = position.filter(([name, size]) => (present.get(name)?.size ?? size) !== size);
  if (changed[0] && range.onChange === "fail") {
    throw failure(
      "source-changed",
      `${plural(changed.length, "file")} changed after being read, such as ${changed[0][0]}`,
      {
        hint: 'put new rows in new files; to go on without the changes, set "onChange: ignore"',
      },
    );
  }
  const touched = after.find(
    ([name, , modifiedMs]) => Math.floor(present.get(name)?.modifiedMs ?? modifiedMs) !== modifiedMs,
  );
  if (touched && range.onChange === "fail") {
    problems.warn("source-touched", `${touched[0]} has a new time since it was read, and is not read again`);
  }
  const wanted = position.filter(([name]) => !known.has(name));
  return {
    position,
    progress: {
      behind: Math.max(0, arrived.length - wanted.length),
      end: [...after, ...waiting],
      isCapped: wanted.length < waiting.length,
    },
    files: wanted.map(([name]) => {
      const file = present.get(name);
      if (file) return file;
      throw failure("missing-file", `${name} belongs to an unfinished window, and is gone from ${folder}`, {
        hint: "put it back",
      });
    }),
  };
}
