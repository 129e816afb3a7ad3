import { createHash, randomUUID } from "node:crypto";
import { failure } from "../../diagnostics/errors.js";
import type { Target } from "../../outputs/writer.js";
import type { Input } from "../../plan/input.js";
import { type Lock, readDocument, type Store, writeDocument } from "../../state/store.js";
import type { PreparedJob } from "../prepare.js";
import { cursorWindowing } from "./cursor-window.js";
import { keyWindowing } from "./key-window.js";
import { positionWindowing } from "./position-window.js";
import type { Windowing } from "./window.js";

/** What one input remembers, by its name in lower case. */
export type InputStates = Readonly<Record<string, { readonly kind: string; readonly state: unknown }>>;

/** A job's incremental state, as stored. */
export interface LoadState {
  /** Names the load in its outputs' stamps. It stays the same when the job is renamed. */
  readonly id: string;
  /** The number of the last window that was taken. */
  readonly window: number;
  readonly inputs: InputStates;
  /** The window that was being published. It is recorded before the first commit and cleared after the last. */
  readonly pending?: PendingWindow;
  /** By stamp key, the last window that each output took. */
  readonly published: Readonly<Record<string, number>>;
  /** What the job read and wrote, and from which file. Absent when the user has just set or reset the state. */
  readonly job?: {
    readonly file: string;
    readonly inputs: string;
    readonly outputs: readonly string[];
    readonly timeZone: string;
  };
  readonly updatedAt?: string;
}

export interface PendingWindow {
  readonly runId: string;
  readonly bounds: Readonly<Record<string, unknown>>;
  readonly shown: Readonly<Record<string, Readonly<Record<string, string | null>>>>;
  /** The snapshots that the inputs were read at. */
  readonly snapshots: Readonly<Record<string, string>>;
  readonly next: InputStates;
  readonly fullRefresh: boolean;
  /** The gate failed, and the writes wait on a branch. The window counts only if someone publishes one. */
  readonly held: boolean;
}

export function windowingOf({ incremental, increment }: Input): Windowing | undefined {
  if (increment) return increment.by === "cursor" ? cursorWindowing(increment) : positionWindowing(increment);
  return incremental && keyWindowing(incremental);
}

export function isLoad({ job }: PreparedJob): boolean {
  return job.inputs.some((input) => windowingOf(input)?.remembers);
}

export function newLoadState(): LoadState {
  return { id: randomUUID().slice(0, 13).replace("-", ""), window: 0, inputs: {}, published: {} };
}

function digest(parts: unknown): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 12);
}

/** The same wherever the project's folder is. */
export function inputsDigest({ inputs }: PreparedJob): string {
  const loaded = inputs.filter(({ input }) => windowingOf(input)?.remembers);
  const sources = loaded.map(({ input, dataset }) =>
    input.kind === "query" ? input.sql.source.text : dataset?.place.label,
  );
  return digest(sources.map((source) => source?.split(/[/:]/).filter(Boolean).at(-1)).sort());
}

export function targetsOf({ outputs }: PreparedJob): Target[] {
  return outputs.flatMap(({ target, quarantine }) => (quarantine ? [quarantine, target] : [target]));
}

export function destinationOf({ place, output }: Target): string {
  return [place.label, output.table.branch].filter((part) => part && part !== "main").join("@");
}

export function readLoadState(store: Store, name: string): Promise<LoadState | undefined> {
  return readDocument<LoadState>(store, "loads", name);
}

export function writeLoadState(store: Store, name: string, state: LoadState): Promise<void> {
  return writeDocument(store, "loads", name, { ...state, updatedAt: new Date().toISOString() });
}

export async function lockLoad(store: Store, name: string): Promise<Lock> {
  const lock = await store.tryLock(name);
  if (lock) return lock;
  throw failure("locked", `another run of "${name}" is under way`, {
    hint: "wait for it to end; the lock frees itself if that run dies",
  });
}
