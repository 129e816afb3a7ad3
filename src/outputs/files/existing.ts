import { failure } from "../../diagnostics/errors.js";
import { listJournalled } from "../../storage/journal.js";
import { joinLocation, lastName } from "../../storage/locations.js";
import type { Storage } from "../../storage/storage.js";
import type { FileFormat } from "./format.js";
import { codecInName } from "./settings.js";

/** What engines and file managers leave beside the parts of an output. */
const COMPANIONS = /^(_SUCCESS|_(common_)?metadata|_(started|committed)_.*|\..*\.crc|\.DS_Store|\.gitkeep|\.keep)$/;
/** The names that firn, Spark and Hadoop give: a padded number, perhaps the write's id, and extensions. */
const PART =
  /^part-([mr]-)?\d{5,}(-(tid-\d+-)?[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}[-_\d]*)?([-.]c\d{3,})?(\.(parquet|orc|avro|arrow|csv|json|xml|txt|snappy|gz|gzip|zst|zstd|zstandard|lz4\w*|br|brotli|deflate|zlib|bz2|xz))*$/;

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
    if (folders.every((part) => part.indexOf("=") > 0) && (PART.test(last) || codecInName(last, format))) return [name];
    throw refuse(`"${name}"`);
  });
}

/** Throws unless an engine wrote each of the files that an overwrite would remove. */
export function checkRemoval(folder: string, removed: readonly string[]): void {
  const own = removed.find((name) => !PART.test(lastName(name)));
  if (own === undefined) return;
  throw failure("unsafe-write", `overwriting ${folder} would delete "${own}", which is no part of an earlier output`, {
    hint: "write to a folder of its own, set saveMode to append, or remove the file yourself",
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
