import { createHash, randomUUID } from "node:crypto";
import { basename, join } from "node:path";
import { failure } from "../../diagnostics/errors.js";
import type { Target } from "../../outputs/writer.js";
import type { Input } from "../../plan/input.js";
import { textOption } from "../../plan/options.js";
import { type Lock, readDocument, type Store, writeDocument } from "../../state/store.js";
import { upstream } from "../graph.js";
import type { PreparedInput, PreparedJob } from "../prepare.js";
import type { PreparedOutput } from "../prepare-output.js";
import { cursorWindowing } from "./cursor-window.js";
import { keyWindowing } from "./key-window.js";
import { positionWindowing } from "./position-window.js";
import type { StepStates } from "./step-memories.js";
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
  readonly steps?: StepStates;
  /** The window that was being published. It is recorded before the first commit and cleared after the last. */
  readonly pending?: PendingWindow;
  /** By stamp key, the last window that each output took. */
  readonly published: Readonly<Record<string, number>>;
  /** What the job read and wrote, and from which file. Absent when the user has just set or reset the state. */
  readonly job?: JobOutline;
  readonly updatedAt?: string;
}

export interface JobOutline {
  /** An absolute path. */
  readonly file: string;
  readonly inputs: string;
  /** By the name of each input that keeps state, its address as written; null for a query. */
  readonly sources: Readonly<Record<string, string | null>>;
  /** A digest of where those addresses lead. */
  readonly locations: string;
  readonly outputs: readonly string[];
  /** The view that each of `outputs` gets. */
  readonly views: readonly string[];
  readonly timeZone: string;
}

export interface PendingWindow {
  readonly runId: string;
  readonly bounds: Readonly<Record<string, unknown>>;
  readonly shown: Readonly<Record<string, Readonly<Record<string, string | null>>>>;
  /** The snapshots that the inputs, and the tables that SQL names, were read at. */
  readonly snapshots: Readonly<Record<string, string>>;
  readonly next: InputStates;
  readonly nextSteps?: StepStates;
  readonly fullRefresh: boolean;
  /** How many rows each quarantine gets. */
  readonly setAside?: Readonly<Record<string, number>>;
  /** The gate failed, and the writes wait on a branch. The window counts only if someone publishes one. */
  readonly held: boolean;
  /** The first of the held windows that this one replaces. Their rows are among its own. */
  readonly replacesFrom?: number;
}

export function windowingOf({ incremental, increment }: Input): Windowing | undefined {
  if (increment) return increment.by === "cursor" ? cursorWindowing(increment) : positionWindowing(increment);
  return incremental && keyWindowing(incremental);
}

export function isLoad(prepared: PreparedJob): boolean {
  return loadedInputs(prepared).length > 0;
}

export function newLoadState(): LoadState {
  return { id: randomUUID().slice(0, 13).replace("-", ""), window: 0, inputs: {}, published: {} };
}

function digest(parts: unknown): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 12);
}

export function loadedInputs({ inputs }: PreparedJob): PreparedInput[] {
  return inputs.filter(({ input }) => windowingOf(input)?.remembers);
}

/** The same wherever the project's folder is. */
export function inputsDigest(prepared: PreparedJob): string {
  const sources = loadedInputs(prepared).map(({ input, dataset }) =>
    input.kind === "query" ? input.sql.source.text : dataset?.place.label,
  );
  return digest(sources.map((source) => source?.split(/[/:]/).filter(Boolean).at(-1)).sort());
}

export function targetsOf({ outputs }: PreparedJob): Target[] {
  return outputs.flatMap(({ target, quarantine }) => (quarantine ? [quarantine, target] : [target]));
}

function onBranch(label: string, branch: string | undefined): string {
  return branch && branch !== "main" ? `${label}@${branch}` : label;
}

export function destinationOf({ place, output }: Target): string {
  return onBranch(place.label, output.table.branch);
}

/** What `outputs` may be computed from, written as destinations are, by the name of the input or table. */
export function tablesBehind(prepared: PreparedJob, outputs: readonly PreparedOutput[]): Map<string, string> {
  const sources = new Set(outputs.flatMap(({ node }) => [...upstream(node)]));
  const tables = new Map(outputs.length > 0 ? prepared.namedTables : []);
  for (const { node, dataset } of prepared.inputs) {
    if (dataset && sources.has(node))
      tables.set(node.name.toLowerCase(), onBranch(dataset.place.label, textOption(dataset.options, "branch")));
  }
  return tables;
}

export function outlineOf(prepared: PreparedJob, timeZone: string): JobOutline {
  const [loaded, targets] = [loadedInputs(prepared), targetsOf(prepared)];
  const sources = loaded.map(({ input, dataset }) => [input.name.toLowerCase(), dataset?.place.label ?? null]);
  const locations = loaded.map(({ dataset }) => dataset?.place.kind === "storage" && dataset.place.location);
  return {
    file: join(prepared.job.folder, basename(prepared.job.at.file)),
    inputs: inputsDigest(prepared),
    sources: Object.fromEntries(sources),
    locations: digest([...locations, ...sources.map(([, label]) => label)].sort()),
    outputs: targets.map(destinationOf),
    views: targets.map(({ output }) => output.view.name.toLowerCase()),
    timeZone,
  };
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
