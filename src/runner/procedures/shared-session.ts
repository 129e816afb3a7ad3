import type { Place, StoragePlace } from "../../depots/place.js";
import { throwIfCancelled } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";
import { sql } from "../../dialect/spark-text.js";
import type { Session, View } from "../../engines/engine.js";
import { GLOB_MARK } from "../../inputs/files/glob.js";
import { operationOf } from "../../outputs/operation.js";
import type { Target, WriteResult } from "../../outputs/writer.js";
import type { DataFrame } from "../../steps/library/host.js";
import { realPlace } from "../../storage/folder-swap.js";
import { pathOf, schemeOf } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import { StorageSession } from "../../storage/session.js";
import type { Storage } from "../../storage/storage.js";
import { ask } from "../job-context.js";
import type { Shield } from "../shield.js";
import { Turns } from "./turns.js";

/** One spelling for all that lies at or under a place, ending in a slash. */
async function rootOf({ location }: StoragePlace): Promise<string> {
  const mark = location.search(GLOB_MARK);
  const fixed = mark < 0 ? location : location.slice(0, location.lastIndexOf("/", mark) + 1);
  const real = schemeOf(fixed) ? fixed.replace(/^\w+:/, "s3:") : await realPlace(pathOf(fixed));
  return real.replace(/\/*$/, "/");
}

/**
 * A session that several lines of work use at once. Views are lazy, so before files are replaced, the views that
 * read them are computed and kept: a view's rows never change.
 */
export class SharedSession {
  readonly views = new Map<string, DataFrame>();
  private readonly turns = new Turns();
  private readonly storage: StorageSession;
  private readonly unkept = new Map<View, string[]>();
  private readonly irreplaceable = new Set<View>();

  constructor(
    readonly session: Session,
    private readonly shield: Shield,
    settings: SqlSettings,
  ) {
    this.storage = new StorageSession({ conf: () => settings.conf, signal: shield.signal });
  }

  /** For work that publishes nothing. */
  use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.turns.together(() => work(this.session));
  }

  /** Makes a view that reads these places itself, and not through other views. */
  reading(places: readonly Place[], make: (session: Session) => Promise<View>): Promise<View> {
    return this.use(async (session) => {
      const view = await make(session);
      const stored = places.filter((place) => place.kind === "storage");
      if (stored.length > 0) this.unkept.set(view, await Promise.all(stored.map(rootOf)));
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
    const replaced = await rootOf(place);
    for (const [view, roots] of this.unkept) {
      if (!roots.some((root) => root.startsWith(replaced) || replaced.startsWith(root))) continue;
      this.session.persist(view);
      await ask(this.session, sql`SELECT count(*) FROM kept`, { kept: view });
      this.irreplaceable.add(view);
      this.unkept.delete(view);
    }
  }
}
