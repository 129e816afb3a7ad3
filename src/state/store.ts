import { failure } from "../diagnostics/errors.js";

/** `loads`: incremental state. `baselines`: each job's last good metrics. `runs`: history. `journals`: see `Journal`. */
export type Shelf = "loads" | "baselines" | "runs" | "journals";

export interface Lock {
  release(): Promise<void>;
}

/** JSON documents by key. A write is atomic and durable. */
export interface Store {
  /** For messages; holds no secret. */
  readonly label: string;
  read(shelf: Shelf, key: string): Promise<string | undefined>;
  write(shelf: Shelf, key: string, json: string): Promise<void>;
  remove(shelf: Shelf, key: string): Promise<void>;
  /** In ascending order. */
  keys(shelf: Shelf): Promise<string[]>;
  /** Undefined when someone else holds it. It frees itself when its holder dies. */
  tryLock(key: string): Promise<Lock | undefined>;
  close(): Promise<void>;
}

/** The format version of each shelf's documents. A change needs a new number and a migration in `readDocument`. */
const VERSIONS: Readonly<Record<Shelf, number>> = { loads: 1, baselines: 1, runs: 1, journals: 1 };

export async function readDocument<T>(store: Store, shelf: Shelf, key: string): Promise<T | undefined> {
  const json = await store.read(shelf, key);
  if (json === undefined) return undefined;
  const what = `"${shelf}/${key}" in ${store.label}`;
  let stored: { version?: unknown; data?: T } | null = null;
  try {
    stored = JSON.parse(json);
  } catch {
    // Reported below, with every other kind of damage.
  }
  if (typeof stored?.version === "number" && stored.version > VERSIONS[shelf]) {
    throw failure("newer-state", `${what} has format version ${stored.version}`, { hint: "upgrade firn" });
  }
  if (stored?.version !== VERSIONS[shelf] || typeof stored.data !== "object" || stored.data === null) {
    throw failure("corrupt-state", `${what} is damaged`, { hint: "restore it from a backup, or remove it" });
  }
  return stored.data;
}

export function writeDocument(store: Store, shelf: Shelf, key: string, data: object): Promise<void> {
  return store.write(shelf, key, `${JSON.stringify({ version: VERSIONS[shelf], data })}\n`);
}
