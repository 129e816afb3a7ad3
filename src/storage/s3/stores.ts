import type { Storage } from "../storage.js";
import { Cache } from "./cache.js";
import { Connection } from "./connection.js";
import { objectAt } from "./objects.js";
import { bucketSettings, type S3Settings } from "./settings.js";
import { S3Storage } from "./storage.js";

/** All that one session holds of S3. */
export class S3Stores {
  private readonly connections = new Map<string, Connection>();
  private readonly cache: Cache;

  constructor(conf: ReadonlyMap<string, string>) {
    this.cache = new Cache(conf);
  }

  storage(conf: ReadonlyMap<string, string>, own: S3Settings | undefined, signal: AbortSignal | undefined): Storage {
    const connectionTo = (location: string): Connection => {
      const settings = bucketSettings(objectAt(location).Bucket, conf, own);
      const connection = this.connections.get(JSON.stringify(settings)) ?? new Connection(settings);
      this.connections.set(JSON.stringify(settings), connection);
      return connection;
    };
    return new S3Storage(connectionTo, this.cache, signal);
  }

  async close(): Promise<void> {
    for (const connection of this.connections.values()) await connection.close();
    // The work is done by now, and a cache that cannot be tidied must not make it look failed.
    await this.cache.close().catch(() => undefined);
  }
}
