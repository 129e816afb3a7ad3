import type { Value } from "../../data/values.js";
import { readAvroHeader, readAvroValues } from "../../database/avro/container.js";
import { avroDecoder } from "../../database/avro/decode.js";
import { avroColumns, parseAvroSchema } from "../../database/avro/schema.js";
import { lastName } from "../../storage/locations.js";
import type { FileInfo, Storage } from "../../storage/storage.js";
import { damaged, firstBytes } from "../files/bytes.js";

export interface Timeline {
  /** Whether the write that began at this instant finished. */
  isCommitted(instant: string): boolean;
  /** File groups that an overwrite or a clustering has replaced, as `partition/id`. */
  readonly replaced: ReadonlySet<string>;
}

/** `20310508100000000.commit`; since Hudi 1.0 with the time of completion after `_`. A bare `.inflight` is a commit's. */
const INSTANT = /^(\d+)(?:_\d+)?\.(?:(commit|replacecommit|deltacommit|clustering)(\.requested|\.inflight)?|inflight)$/;
const REPLACED_KEY = "partitionToReplaceFileIds";

/** The record is JSON before Hudi 1.0, and Avro since. */
async function replacedBy(file: FileInfo, storage: Storage): Promise<[string, string[]][]> {
  try {
    if (file.size === 0) return [];
    if ((await firstBytes(file, 3)).toString() !== "Obj") {
      return Object.entries(JSON.parse(Buffer.from(await storage.read(file.location)).toString())[REPLACED_KEY] ?? {});
    }
    const header = await readAvroHeader(file);
    const schema = parseAvroSchema(JSON.parse(header.metadata.get("avro.schema") ?? ""));
    const index = avroColumns(schema).findIndex(({ name }) => name === REPLACED_KEY);
    const found: [string, string[]][][] = [];
    for await (const batch of readAvroValues(file, header, avroDecoder(schema))) {
      for (const record of batch) found.push(((record as Value[])[index] ?? []) as [string, string[]][]);
    }
    return found.flat();
  } catch (error) {
    throw damaged(file, "a Hudi commit", error);
  }
}

/** `files` are those directly in the timeline's folder. */
export async function readTimeline(files: readonly FileInfo[], storage: Storage): Promise<Timeline> {
  const [begun, finished, replaced] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const file of files) {
    const [, instant, action, pending] = INSTANT.exec(lastName(file.location)) ?? [];
    if (instant) begun.add(instant);
    if (!instant || !action || pending) continue;
    finished.add(instant);
    for (const [partition, ids] of action === "replacecommit" ? await replacedBy(file, storage) : []) {
      for (const id of ids) replaced.add(`${partition}/${id}`);
    }
  }
  // Only finished writes are archived, oldest first; one with a savepoint stays behind.
  const saved = new Set(files.map(({ location }) => /^(\d+)(_\d+)?\.savepoint$/.exec(lastName(location))?.[1]));
  const active = [...finished].sort();
  const oldest = active.find((instant) => !saved.has(instant)) ?? active[0] ?? "";
  return { replaced, isCommitted: (instant) => finished.has(instant) || (instant < oldest && !begun.has(instant)) };
}
