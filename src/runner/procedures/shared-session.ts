import type { Place, StoragePlace } from "../../depots/place.js";
import { failure, throwIfCancelled, toFirnError, unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { sql } from "../../dialect/spark-text.js";
import type { Session, View } from "../../engines/engine.js";
import { operationOf } from "../../outputs/operation.js";
import type { Target, WriteResult } from "../../outputs/writer.js";
import { storageFor } from "../../storage/router.js";
import { StorageSession } from "../../storage/session.js";
import type { Storage } from "../../storage/storage.js";
import { ask } from "../job-context.js";
import type { Shield } from "../shield.js";
import { overlap, realRootOf } from "./roots.js";
import { Turns } from "./turns.js";

/**
 * A session that several lines of work use at once. Views are lazy, so before files are replaced, the views that
 * read them are computed and kept: a view's rows never change.
 */
export class SharedSession {
  private readonly turns = new Turns();
  private readonly storage: StorageSession;
  private readonly unkept = new Map<View, string[]>();
  private readonly irreplaceable = new Set<View>();

  constructor(
    readonly session: Session,
    private readonly shield: Shield,
    settings: SqlSettings,
    readonly isVolatile: (sql: string) => boolean,
  ) {
    this.storage = new StorageSession({ conf: () => settings.conf, signal: shield.signal });
  }

  /** For work that publishes nothing. */
  use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.turns.together(() => work(this.session));
  }

  /** Makes a view that itself reads these places and the files of the views `reopened`, and not through other views. */
  reading(
    places: readonly Place[],
    make: (session: Session) => Promise<View>,
    reopened: readonly View[] = [],
  ): Promise<View> {
    return this.use(async (session) => {
      if (reopened.some((one) => this.irreplaceable.has(one)))
        throw unsupported("input_file_name() of files that have been replaced", { hint: "add it before the write" });
      const view = await make(session);
      const roots = await Promise.all(places.filter((place) => place.kind === "storage").map(realRootOf));
      roots.push(...reopened.flatMap((one) => this.unkept.get(one) ?? []));
      if (roots.length > 0) this.unkept.set(view, roots);
      return view;
    });
  }

  release(view: View): Promise<void> {
    return this.turns.alone(async () => (this.irreplaceable.has(view) ? undefined : this.session.unpersist(view)));
  }

  async write(target: Target, view: View): Promise<WriteResult> {
    const { place, format } = target;
    const removesFiles = format !== "iceberg" && operationOf(target).endsWith("overwrite");
    const stage = (): ReturnType<Session["stage"]> => this.session.stage(target, view, new Map(), { audited: false });
    // Writes that are staged in one database share a transaction, so there only one may be staged at a time.
    const early = place.kind === "system" ? undefined : await this.use(stage);
    return this.turns.alone(async () => {
      const staged = early ?? (await stage());
      try {
        if (removesFiles) await this.keepReadersOf(place);
        throwIfCancelled(this.shield.signal);
        return await this.shield.during(() => staged.commit());
      } finally {
        this.session.forgetNamed();
        await staged.discard().catch(() => undefined);
      }
    });
  }

  withFiles<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T> {
    return this.turns.together(() => this.at(place, work));
  }

  replacing<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T> {
    return this.turns.alone(async () => {
      await this.keepReadersOf(place);
      this.session.forgetNamed();
      return this.at(place, work);
    });
  }

  async close(): Promise<void> {
    this.shield.close();
    await this.session.close();
    await this.storage.close();
  }

  private at<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T> {
    return this.storage.within(place, async () => work(await storageFor(place.location)));
  }

  private async keepReadersOf(place: Place): Promise<void> {
    if (place.kind !== "storage") return;
    const replaced = await realRootOf(place);
    for (const [view, roots] of this.unkept) {
      if (!roots.some((root) => overlap(root, replaced))) continue;
      this.session.persist(view);
      await ask(this.session, sql`SELECT count(*) FROM kept`, { kept: view }).catch((cause: unknown) => {
        throwIfCancelled(this.shield.signal);
        const { code, message, at, hint } = toFirnError(cause);
        const what = `${place.label} stays as it is, since a data frame that reads it cannot be kept`;
        throw failure(code, `${what}: ${message}`, { at, hint, cause });
      });
      this.irreplaceable.add(view);
      this.unkept.delete(view);
    }
  }
}
