import { failure } from "../../diagnostics/errors.js";
import { listJournalled } from "../../storage/journal.js";
import { joinLocation } from "../../storage/locations.js";
import type { Storage } from "../../storage/storage.js";
import type { FileFormat } from "./format.js";
import { codecInName } from "./settings.js";

/** What engines and file managers leave beside the parts of an output. */
const COMPANIONS = /^(_SUCCESS|_(common_)?metadata|_(started|committed)_.*|\..*\.crc|\.DS_Store|\.gitkeep|\.keep)$/;
const ANY_PART = /^part-\d/;

const partitionColumns = (name: string): string =>
  name
    .split("/")
    .slice(0, -1)
    .map((folder) => folder.slice(0, folder.indexOf("=")).toLowerCase())
    .join(", ");

/**
 * The data files that are in `folder` already, by their paths below it.
 * Throws if it holds anything that a file output would not have put there.
 */
export async function earlierParts(storage: Storage, folder: string, format: FileFormat): Promise<string[]> {
  const refuse = (name: string): Error =>
    failure("unsafe-write", `${folder} holds ${name}, so it is not an earlier output of this kind`, {
      hint: "write to a folder of its own, or remove this one yourself",
    });
  const stranger = (await storage.children(folder)).find(
    ({ name, isFolder }) => isFolder && name.indexOf("=") < 1 && name !== "_temporary",
  );
  if (stranger) throw refuse(`the folder "${stranger.name}"`);
  const files = await (storage.uploads ? listJournalled(storage, folder) : storage.list(folder));
  return files.flatMap(({ location }) => {
    const name = location.slice(joinLocation(folder, "").length);
    const folders = name.split("/");
    const last = folders.pop() ?? "";
    if (folders[0] === "_temporary" || COMPANIONS.test(last)) return [];
    if (folders.every((part) => part.indexOf("=") > 0) && (ANY_PART.test(last) || codecInName(last, format)))
      return [name];
    throw refuse(`"${name}"`);
  });
}

/** Throws if readers could make no sense of a folder that holds both the earlier parts and the added ones. */
export function checkAddition(
  folder: string,
  earlier: readonly string[],
  added: readonly string[],
  format: FileFormat,
): void {
  const hint = "write to another folder, or overwrite this one";
  const foreign = earlier.find((name) => /\.\w+$/.test(name) && !codecInName(name, format));
  if (foreign) throw failure("unsafe-write", `${folder} holds files of another format, such as "${foreign}"`, { hint });
  const [had, has] = [earlier[0], added[0]].map((name) =>
    name === undefined ? undefined : partitionColumns(name) || "nothing",
  );
  if (had !== undefined && has !== undefined && had !== has) {
    throw failure("unsafe-write", `${folder} is partitioned by ${had}, but this output by ${has}`, { hint });
  }
}
