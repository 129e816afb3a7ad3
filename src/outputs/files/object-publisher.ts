import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { failure, messageOf } from "../../diagnostics/errors.js";
import { SUCCESS_MARKER } from "../../storage/folder-swap.js";
import { isJournal, JOURNAL_PREFIX, type Journal, readJournal } from "../../storage/journal.js";
import { joinLocation } from "../../storage/locations.js";
import { ownerIsDead, ownerName } from "../../storage/owner.js";
import { mapParallel } from "../../storage/parallel.js";
import type { Storage, Upload, Uploads } from "../../storage/storage.js";
import type { Decide, Publisher, Step } from "./publisher.js";

/** How long another machine's write may take before it counts as killed. Taking over too soon only makes it fail. */
const PATIENCE_MS = 60_000;
const PATIENCE_PER_FILE_MS = 50;
const RETRY_MS = 150;

/**
 * Publishes to an object store, which renames nothing. The files are sent as uploads that stay invisible, and are
 * completed together under a journal.
 */
export class ObjectPublisher implements Publisher {
  private readonly sent: Upload[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly uploads: Uploads,
    private readonly target: string,
    readonly folder: string,
  ) {}

  async prepare(added: readonly string[], step: Step): Promise<void> {
    if (step.kind === "ignore") return;
    await mapParallel(added, async (name) => {
      const location = step.kind === "file" ? this.target : this.at(name);
      this.sent.push(await this.uploads.send({ path: join(this.folder, name), location }));
    });
  }

  async publish(_: readonly string[], decide: Decide): Promise<boolean> {
    const [first] = this.sent;
    if (first?.location !== this.target) return this.publishFolder(decide);
    const { kind } = await decide();
    if (kind !== "file") return this.passOver(kind);
    await first.complete().catch(async (error: unknown) => {
      await this.uploads.abort(first).catch(() => undefined);
      throw this.unknown(error);
    });
    this.sent.length = 0;
    return true;
  }

  async remove(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true });
    await mapParallel(this.sent.splice(0), (upload) => this.uploads.abort(upload));
  }

  private at(name: string): string {
    return joinLocation(this.target, name);
  }

  /** The uploads were sent for a file where there is now a folder, or the other way round, unless they are to be ignored. */
  private passOver(kind: Step["kind"]): false {
    if (kind === "ignore") return false;
    throw failure("commit-conflict", `nothing was written to ${this.target}: another writer has changed what it is`);
  }

  private unknown(cause: unknown): Error {
    return failure(
      "commit-unknown",
      `it is not known whether the write to ${this.target} took effect: ${messageOf(cause)}`,
      {
        hint: "look at its rows before running the job again",
      },
    );
  }

  private async names(): Promise<string[]> {
    return (await this.storage.list(this.target)).map(({ location }) => location.slice(this.at("").length));
  }

  private async journals(): Promise<string[]> {
    return (await this.storage.children(this.target)).map(({ name }) => this.at(name)).filter(isJournal);
  }

  private async publishFolder(decide: Decide): Promise<boolean> {
    for (; ; await sleep(RETRY_MS * (0.5 + Math.random()))) {
      if (!(await this.isFree())) continue;
      const before = await this.names();
      if (before.some(isJournal)) continue;
      const step = await decide();
      if (step.kind !== "folder") return this.passOver(step.kind);
      const kept = new Set([...step.kept, SUCCESS_MARKER]);
      const onlyAdds = step.kept.length > 0 && step.kept.length === step.earlier.length;
      const journal: Journal = {
        version: 1,
        owner: ownerName(),
        added: this.sent.map(({ location, id }) => ({ name: location.slice(this.at("").length), uploadId: id })),
        removed: onlyAdds ? [] : before.filter((name) => !kept.has(name)),
        hadMarker: before.includes(SUCCESS_MARKER),
      };
      const location = this.at(JOURNAL_PREFIX + randomUUID());
      if (await this.claim(location, journal, before)) return this.exchange(location, journal);
    }
  }

  /** Each writer announces itself and then looks for others, so of two that race at least one sees the other. */
  private async claim(location: string, journal: Journal, before: readonly string[]): Promise<boolean> {
    let isAlone = false;
    try {
      await this.storage.write(location, Buffer.from(JSON.stringify(journal)));
      isAlone =
        (await this.journals()).every((other) => other === location) &&
        (await this.names()).filter((name) => this.at(name) !== location).join("\n") === before.join("\n");
      return isAlone;
    } finally {
      if (!isAlone) await this.storage.delete([location]);
    }
  }

  private async exchange(location: string, journal: Journal): Promise<true> {
    try {
      await this.storage.delete([this.at(SUCCESS_MARKER)]);
      await mapParallel(this.sent, (upload) => upload.complete());
    } catch (error) {
      const isWhole = await this.outcomeOf(journal).catch(() => {
        throw this.unknown(error);
      });
      if (!isWhole) {
        await this.conclude(location, journal, false).catch(() => undefined);
        throw error;
      }
    }
    this.sent.length = 0;
    await this.conclude(location, journal, true).catch((error: unknown) => {
      throw failure(
        "commit-unknown",
        `the new files are in ${this.target}, but old ones may be too: ${messageOf(error)}`,
        {
          hint: "firn reads only the new ones, and its next write there removes the old",
        },
      );
    });
    return true;
  }

  /** Clears up after writers that were killed, and says whether none is at work. */
  private async isFree(): Promise<boolean> {
    for (const location of await this.journals()) {
      const [journal, info] = [await readJournal(this.storage, location), await this.storage.stat(location)];
      if (!journal || !info) continue;
      const patience = PATIENCE_MS + PATIENCE_PER_FILE_MS * (journal.added.length + journal.removed.length);
      if (!ownerIsDead(journal.owner) && Date.now() - info.modifiedMs < patience) return false;
      await this.conclude(location, journal, await this.outcomeOf(journal));
    }
    return true;
  }

  /** Whether the write is whole. Its uploads are aborted first, so that even a live writer cannot change the answer. */
  private async outcomeOf({ added }: Journal): Promise<boolean> {
    const missing = async (): Promise<Journal["added"]> => {
      const present = new Set(await this.names());
      return added.filter(({ name }) => !present.has(name));
    };
    await mapParallel(await missing(), ({ name, uploadId }) =>
      this.uploads.abort({ location: this.at(name), id: uploadId }),
    );
    return (await missing()).length === 0;
  }

  private async conclude(location: string, { added, removed, hadMarker }: Journal, isWhole: boolean): Promise<void> {
    await this.storage.delete((isWhole ? removed : added.map(({ name }) => name)).map((name) => this.at(name)));
    if (isWhole || hadMarker) await this.storage.write(this.at(SUCCESS_MARKER), new Uint8Array());
    await this.storage.delete([location]);
  }
}
