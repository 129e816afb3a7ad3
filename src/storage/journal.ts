import { failure, hasCode } from "../diagnostics/errors.js";
import { joinLocation, lastName } from "./locations.js";
import { mapParallel } from "./parallel.js";
import type { FileInfo, Storage } from "./storage.js";

export const JOURNAL_PREFIX = ".firn-write-";

/**
 * Lies in a folder of an object store while its files are exchanged. The write counts from the moment at which all of
 * `added` are there, and nothing of `removed` is deleted before that. Names are relative to the folder.
 */
export interface Journal {
  readonly version: 1;
  /** The writer's `ownerName`. */
  readonly owner: string;
  readonly added: readonly { readonly name: string; readonly uploadId: string }[];
  readonly removed: readonly string[];
  readonly hadMarker: boolean;
}

const MOST_LISTINGS = 5;

export const isJournal = (location: string): boolean => lastName(location).startsWith(JOURNAL_PREFIX);

/** Undefined once its write has ended. */
export async function readJournal(storage: Storage, location: string): Promise<Journal | undefined> {
  try {
    const journal = JSON.parse(Buffer.from(await storage.read(location)).toString()) as Journal | null;
    if (journal?.version === 1) return journal;
  } catch (error) {
    if (hasCode(error, "missing-file")) return undefined;
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw failure("io", `${location} tells of an unfinished write, in a form that this version of firn does not know`);
}

/** The locations that do not count. Undefined when the write has moved on since `present` was listed. */
async function masked(storage: Storage, location: string, present: ReadonlySet<string>): Promise<string[] | undefined> {
  const journal = await readJournal(storage, location);
  if (!journal) return undefined;
  const at = (name: string): string => joinLocation(location.replace(/[^/]*$/, ""), name);
  const [added, removed] = [journal.added.map(({ name }) => at(name)), journal.removed.map(at)];
  if (added.every((file) => present.has(file))) return [location, ...removed];
  return removed.every((file) => present.has(file)) ? [location, ...added] : undefined;
}

/** The files under `folder`, as they were before each unfinished write or as they will be after it. */
export async function listJournalled(storage: Storage, folder: string): Promise<FileInfo[]> {
  for (let attempt = 0; attempt < MOST_LISTINGS; attempt++) {
    const files = await storage.list(folder);
    const present = new Set(files.map(({ location }) => location));
    const masks = await Promise.all([...present].filter(isJournal).map((one) => masked(storage, one, present)));
    const hidden = new Set(masks.flat());
    if (!hidden.has(undefined)) return files.filter(({ location }) => !hidden.has(location));
  }
  throw failure("source-changed", `${folder} holds neither all the old files of an unfinished write nor all the new`, {
    hint: "if no job is writing there, run the one that did again",
  });
}

/** Those of `files` that count, for a reader who found them without listing the whole output that they belong to. */
export async function counting(storage: Storage, files: readonly FileInfo[]): Promise<Set<FileInfo>> {
  const outputOf = ({ location }: FileInfo): string => location.replace(/(\/[^/=]+=[^/]*)*\/[^/]*$/, "");
  const whole = new Map<string, Set<string>>();
  await mapParallel([...new Set(files.map(outputOf))], async (folder) => {
    // A reader may be allowed into one partition alone.
    const children = await storage.children(folder).catch((error: unknown) => {
      if (!hasCode(error, "access-denied")) throw error;
    });
    if (!children?.some(({ name }) => isJournal(name))) return;
    whole.set(folder, new Set((await listJournalled(storage, folder)).map(({ location }) => location)));
  });
  return new Set(files.filter((file) => whole.get(outputOf(file))?.has(file.location) ?? true));
}
