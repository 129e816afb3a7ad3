import { stat } from "node:fs/promises";
import { Connection } from "../connections/connection.js";
import { clusterOf } from "../connections/kafka/settings.js";
import { isDatabase, serverLabel, serverOf } from "../connections/server.js";
import type { Depot } from "../depots/depot.js";
import type { Depots } from "../depots/depots.js";
import { failure, hasCode, located, throwIfCancelled, toFirnError } from "../diagnostics/errors.js";
import { type Problem, Problems, problemOf, throwFirstError } from "../diagnostics/problems.js";
import { redactAll } from "../diagnostics/secrets.js";
import { schemeOf } from "../storage/locations.js";
import { storageFor } from "../storage/router.js";
import { type StorageOptions, withStorage } from "../storage/session.js";
import { openCatalog } from "../tables/catalogs/registry.js";
import { type CommonOptions, loadSetup, storageOf } from "./project.js";

export interface DepotStatus {
  readonly name: string;
  /** `folder`, `s3`, `postgresql`, … Absent, like `location`, when its settings cannot be read. */
  readonly type?: string;
  readonly location?: string;
  /** `absent` is a folder that the first write will make; `untried`, a system that firn has no test for. */
  readonly status: "ok" | "absent" | "untried" | "failed";
  readonly error?: Problem;
}

interface Trial {
  readonly type: string;
  readonly location?: string;
  attempt(): Promise<DepotStatus["status"]>;
}

/** Asking for a table that is not there tries a catalog's address and login, and lists nothing. */
const NO_TABLE = { namespace: ["default"], name: "firn_connection_test" };

async function tryStorage({ root, catalog }: Depot & { kind: "storage" }): Promise<DepotStatus["status"]> {
  if (catalog.kind !== "filesystem") await (await openCatalog(catalog)).load(NO_TABLE);
  if (!schemeOf(root)) {
    const found = await stat(root).catch((error: unknown) =>
      hasCode(error, "ENOENT") ? undefined : Promise.reject(error),
    );
    if (!found) return "absent";
    if (!found.isDirectory()) throw failure("io", `${root} is not a folder`);
  }
  await (await storageFor(root)).children(root);
  return "ok";
}

function trialOf(depot: Depot, storage: StorageOptions): Trial {
  if (depot.kind === "storage") {
    const attempt: Trial["attempt"] = () => withStorage(storage, depot, () => tryStorage(depot));
    return { type: schemeOf(depot.root) ?? "folder", location: depot.root, attempt };
  }
  if (depot.system === "kafka") {
    const cluster = clusterOf(`the depot "${depot.name}"`, depot.settings);
    const attempt = async (): Promise<"ok"> => {
      await (await import("../connections/kafka/client.js")).tryCluster(cluster);
      return "ok";
    };
    return { type: depot.system, location: cluster.brokers.join(), attempt };
  }
  if (!isDatabase(depot.system)) return { type: depot.system, attempt: async () => "untried" };
  const server = serverOf({ ...depot, label: `the depot "${depot.name}"` }, []);
  const attempt = async (): Promise<"ok"> => {
    const connection = await Connection.open(server, { signal: storage.signal });
    await connection.run(connection.vendor.begin("read", server)).finally(() => connection.close());
    return "ok";
  };
  return { type: server.system, location: serverLabel(server), attempt };
}

async function statusOf(name: string, depots: Depots, storage: StorageOptions): Promise<DepotStatus> {
  let known = {};
  try {
    const { attempt, ...facts } = trialOf(depots.depot(name), storage);
    known = facts;
    return { name, ...known, status: await attempt() };
  } catch (error) {
    throwIfCancelled(storage.signal);
    return { name, ...known, status: "failed", error: problemOf(toFirnError(error)) };
  }
}

/**
 * Lists the depots, and tries to reach each.
 * @throws FirnError
 */
export function checkDepots(options: CommonOptions = {}): Promise<DepotStatus[]> {
  return located(undefined, async () => {
    const problems = new Problems();
    const setup = await loadSetup(options, problems);
    const { depots } = setup;
    throwFirstError(problems);
    return redactAll(await Promise.all((await depots.names()).map((name) => statusOf(name, depots, storageOf(setup)))));
  });
}
