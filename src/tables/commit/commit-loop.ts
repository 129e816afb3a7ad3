import { setTimeout as sleep } from "node:timers/promises";
import { type FirnError, failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { uninterrupted } from "../../storage/session.js";
import { printJson } from "../spec/json.js";
import { snapshotOf, type TableMetadata } from "../spec/metadata.js";
import { numberProperty } from "../spec/properties.js";
import { assertWritable, reloadTable, stateOf, type Table } from "../table.js";
import { withDescription } from "./description.js";
import { applyUpdates, type Commit, creationUpdates, type Requirement, type Update } from "./updates.js";

type Attempt = (table: Table) => Commit | undefined | Promise<Commit | undefined>;

/** Another writer's change rules this one out. Nothing was committed. */
export function conflict({ label }: Table, reason: string): FirnError {
  return failure("commit-conflict", `nothing was committed to ${label}: ${reason}`, {
    hint: "run the job again, so that it starts from the table as it is now",
  });
}

function guarded({ metadata, metadataLocation }: Table, { requirements, updates }: Commit): Commit {
  if (metadataLocation === undefined) {
    return { requirements: [{ type: "assert-create" }], updates: [...creationUpdates(metadata), ...updates] };
  }
  const uuid = metadata["table-uuid"];
  const sameTable: Requirement[] = uuid ? [{ type: "assert-table-uuid", uuid }] : [];
  return { requirements: [...sameTable, ...requirements], updates };
}

/** A snapshot's id is its commit's own mark. Any other commit shows in that making it again would change nothing. */
function shows(metadata: TableMetadata, updates: readonly Update[]): boolean {
  const added = updates.find((update) => update.action === "add-snapshot");
  if (added) return snapshotOf(metadata, added.snapshot["snapshot-id"]) !== undefined;
  return printJson(applyUpdates(metadata, updates, 0)) === printJson(applyUpdates(metadata, [], 0));
}

/** Finding the commit proves success. Not finding it proves nothing, as the request may still be on its way. */
async function settle(table: Table, commit: Commit, cause: unknown): Promise<Table> {
  const { properties } = table.metadata;
  for (let check = 0; check <= numberProperty(properties, "commit.status-check.num-retries"); check++) {
    if (check > 0) await sleep(numberProperty(properties, "commit.status-check.min-wait-ms"));
    const now = await reloadTable(table).catch(() => undefined);
    if (now?.metadataLocation && shows(now.metadata, commit.updates)) return now;
  }
  throw failure(
    "commit-unknown",
    `it is not known whether the commit to ${table.label} took effect: ${messageOf(cause)}`,
    {
      cause,
      hint: "its files were kept; look at the table's snapshots before running the job again",
    },
  );
}

/**
 * The one way to change a table. `attempt` makes the commit for the table as it is given, or throws if another
 * writer's change rules it out, or gives undefined if there is nothing to do; after a lost race it is called again.
 * On the error `commit-unknown`, and only then, the commit may have happened: delete none of its files.
 */
export function commitTo(start: Table, attempt: Attempt): Promise<Table> {
  // Cancelled half way, a commit could not tell what became of it.
  return uninterrupted(() => keepTrying(start, attempt));
}

async function keepTrying(start: Table, attempt: Attempt): Promise<Table> {
  const setting = (key: "num-retries" | "min-wait-ms" | "max-wait-ms" | "total-timeout-ms"): number =>
    numberProperty(start.metadata.properties, `commit.retry.${key}`);
  const deadline = Date.now() + setting("total-timeout-ms");
  for (let table = start, retries = 0; ; retries++) {
    let commit: Commit | undefined;
    try {
      commit = await attempt(table);
    } catch (error) {
      // The snapshot that this attempt built on may have expired since the table was loaded.
      const now = hasCode(error, "missing-file") ? await reloadTable(table) : table;
      if (now.metadataLocation === table.metadataLocation) throw error;
      table = now;
      continue;
    }
    if (!commit) return table;
    assertWritable(
      table,
      commit.updates.find((update) => update.action === "upgrade-format-version")?.["format-version"],
    );
    commit = withDescription(table.metadata, commit);
    const outcome = await table.catalog.commit(table.name, stateOf(table), guarded(table, commit));
    if (outcome.kind === "unknown") return settle(table, commit, outcome.cause);
    if (outcome.kind === "committed") {
      return { ...table, metadata: outcome.metadata, metadataLocation: outcome.metadataLocation };
    }
    if (retries >= setting("num-retries") || Date.now() > deadline) {
      throw conflict(table, `other writers came first ${plural(retries + 1, "time")}`);
    }
    // The first loss usually means only that the table changed while the data was being written.
    const longest = Math.min(setting("min-wait-ms") * 2 ** retries, setting("max-wait-ms"));
    if (retries > 0) await sleep(Math.random() * longest);
    // A request that is resent on its way can be refused because of its own first copy.
    try {
      table = await reloadTable(table);
    } catch (error) {
      if (hasCode(error, "connection", "access-denied", "catalog")) return settle(table, commit, error);
      throw error;
    }
    if (commit.updates.some(({ action }) => action === "add-snapshot") && shows(table.metadata, commit.updates))
      return table;
  }
}
