import type { Problems } from "../../diagnostics/problems.js";
import { openStore } from "../../state/open.js";
import type { Store } from "../../state/store.js";
import { schemeOf } from "../../storage/locations.js";
import type { PreparedJob } from "../prepare.js";
import type { Setup } from "../setup.js";

/** Runs `work` on the store of a job's incremental state: a stream's `checkpointLocation`, or else the usual one. */
export async function withLoadStore<T>(
  { prepared, setup, store, problems }: { prepared: PreparedJob; setup: Setup; store: Store; problems: Problems },
  work: (store: Store) => Promise<T>,
): Promise<T> {
  const { job, stream } = prepared;
  if (!stream?.checkpoint) return work(store);
  const { at } = stream.streaming;
  const place = setup.depots.resolve({ kind: "text", text: stream.checkpoint, at }, job.folder);
  if (place.kind !== "storage" || !/^(postgres(ql)?)?$/.test(schemeOf(place.location) ?? "")) {
    problems.warn(
      "checkpoint-elsewhere",
      `${place.label} cannot be locked, so the progress is kept in ${store.label}`,
      {
        at,
        hint: "a checkpointLocation is a folder or a postgresql:// URL",
      },
    );
    return work(store);
  }
  const own = await openStore(place.location, job.folder);
  try {
    return await work(own);
  } finally {
    await own.close();
  }
}
