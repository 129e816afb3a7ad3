import { AsyncLocalStorage } from "node:async_hooks";
import type { S3Settings } from "./s3/settings.js";
import type { S3Stores } from "./s3/stores.js";
import type { Storage } from "./storage.js";

export interface StorageOptions {
  /** Spark properties, by their keys in lower case. Asked for at each use, as `SET` changes them. */
  conf(): ReadonlyMap<string, string>;
  readonly signal?: AbortSignal;
}

/** A place or a depot: whatever may bring its own endpoint and keys. */
export interface Access {
  readonly kind: string;
  readonly s3?: S3Settings;
}

interface Scope {
  readonly session: StorageSession;
  readonly access: Access;
  readonly signal?: AbortSignal;
}

// A location does not say whose it is: two depots can name the same bucket at two endpoints. So work on a place
// runs in a scope, from which `storageFor` takes the settings.
const scopes = new AsyncLocalStorage<Scope>();

/** The connections and local copies of one job, shell or table command. Always end with `close`. */
export class StorageSession {
  private stores?: Promise<S3Stores>;

  constructor(private readonly options: StorageOptions) {}

  /** Runs `work`, which reaches every location with the settings of `access`. */
  within<T>(access: Access, work: () => T): T {
    return scopes.run({ session: this, access, signal: this.options.signal }, work);
  }

  /** The storage for a location in S3, in the current scope. */
  static async s3(location: string): Promise<Storage> {
    const scope = scopes.getStore();
    // Falling back on the usual credential chain could reach another store than the one that was meant.
    if (!scope) throw new Error(`${location} was asked for outside a storage session`);
    const { session, access, signal } = scope;
    const conf = session.options.conf();
    session.stores ??= import("./s3/stores.js").then(({ S3Stores }) => new S3Stores(conf));
    return (await session.stores).storage(conf, access.s3, signal);
  }

  async close(): Promise<void> {
    await (await this.stores?.catch(() => undefined))?.close();
  }
}

/** Runs `work` to its end even if the run is cancelled, as a commit must. */
export function uninterrupted<T>(work: () => T): T {
  const scope = scopes.getStore();
  return scope ? scopes.run({ ...scope, signal: undefined }, work) : work();
}

/** Runs `work` in a session of its own. */
export async function withStorage<T>(options: StorageOptions, access: Access, work: () => Promise<T>): Promise<T> {
  const session = new StorageSession(options);
  try {
    return await session.within(access, work);
  } finally {
    await session.close();
  }
}
