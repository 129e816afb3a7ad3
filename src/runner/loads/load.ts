import { failure, invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Scope } from "../../engines/engine.js";
import type { Journal } from "../../inputs/reader.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Store } from "../../state/store.js";
import type { JobContext } from "../job-context.js";
import { assertNewLoad, assertSameOrder, assertStateFits, isUnfinished, type StampsByTarget } from "./guards.js";
import { clearJournals, journalOf } from "./journal.js";
import {
  destinationOf,
  inputsDigest,
  type LoadState,
  loadedInputs,
  newLoadState,
  outlineOf,
  type PendingWindow,
  readLoadState,
  tablesBehind,
  targetsOf,
  windowingOf,
  writeLoadState,
} from "./state.js";
import { StepMemories } from "./step-memories.js";
import type { Window, Windowing } from "./window.js";

export interface TakenWindow extends Window<unknown, unknown> {
  readonly windowing: Windowing;
  readonly rows: number;
}

/**
 * One window of an incremental job, from reading its state to saving the next. The caller holds the job's lock.
 *
 * The window is recorded before the first commit, and each commit carries a stamp. So whenever a run dies, the next
 * one takes the same window and writes only the outputs that lack the stamp.
 */
export class Load {
  /** For the inputs that were renamed, by their old names. */
  private readonly newNames = new Map<string, string>();
  readonly memories: StepMemories;

  private constructor(
    private readonly context: JobContext,
    private readonly store: Store,
    private state: LoadState,
    private readonly stamps: StampsByTarget,
    /** The window that an earlier run left unfinished, and this one finishes. */
    readonly resumed: PendingWindow | undefined,
    readonly fullRefresh: boolean,
    private readonly number: number,
  ) {
    this.memories = new StepMemories(fullRefresh ? undefined : state.steps);
  }

  static async begin(context: JobContext, store: Store, fullRefresh: boolean): Promise<Load> {
    const stamps = new Map<Target, Stamp[] | undefined>();
    for (const target of targetsOf(context.prepared)) stamps.set(target, await context.session.stamps(target));
    const stored = await readLoadState(store, context.name);
    if (!fullRefresh && stored) await assertStateFits(context, stored, stamps);
    if (!fullRefresh && !stored) await assertNewLoad(context, store, stamps);
    const state = stored ?? newLoadState();
    const own = [...stamps.values()].flatMap((found) => found ?? []).filter(({ key }) => key.startsWith(state.id));
    const resumed = !fullRefresh && isUnfinished(state, own) ? state.pending : undefined;
    if (resumed) {
      assertSameOrder(context, state);
      context.session.pinNamed?.(resumed.snapshots);
      context.log.info(`finishing window ${state.window}, which run ${resumed.runId} left unfinished`);
    }
    const number = resumed ? state.window : Math.max(state.window, ...own.map(({ window }) => window)) + 1;
    const load = new Load(context, store, state, stamps, resumed, resumed?.fullRefresh ?? fullRefresh, number);
    if (!load.fullRefresh) load.warnOfGaps();
    return load;
  }

  /** Where an input's last window ended, and the bounds of the unfinished one. */
  positionOf(input: string, windowing: Windowing): { state?: unknown; resumed?: unknown } {
    const { prepared, settings, problems } = this.context;
    const key = input.toLowerCase();
    const { inputs, job } = this.state;
    const { sources } = outlineOf(prepared, settings.timeZone);
    const gone = Object.keys(job?.sources ?? inputs).filter((name) => !(name in sources));
    const isNew = !(key in (job?.sources ?? inputs));
    // A renamed input is known by its address.
    const sameSource = gone.filter((name) => isNew && sources[key] !== null && job?.sources[name] === sources[key]);
    const [former = key] = sameSource.length === 1 ? sameSource : [];
    const stored = this.fullRefresh ? undefined : inputs[former];
    const resumed = this.resumed?.bounds[former];
    const before = job?.sources[former];
    const isMoved = stored !== undefined && before !== undefined && before !== sources[key];
    const isSwapped = isMoved && Object.values(job?.sources ?? {}).includes(sources[key] ?? "");
    const isUnknown = !stored && !this.fullRefresh && gone.some((name) => name in inputs);
    const isOtherKind = [stored, this.resumed?.next[former]].some((found) => found && found.kind !== windowing.kind);
    if (isUnknown || isSwapped || isOtherKind || (this.resumed && (resumed === undefined || former !== key))) {
      throw failure(
        "state-mismatch",
        `the saved state does not fit the input "${input}", which was renamed or changed`,
        {
          hint: "change it back, say where it stands with firn state set, or use --full-refresh",
        },
      );
    }
    if (isMoved) {
      problems.warn("other-source", `"${input}" goes on from where it stood in ${before ?? "a query"}`, {
        hint: "if this is other data, give the job a name of its own",
      });
    }
    if (former !== key) this.newNames.set(former, key);
    return { state: stored?.state, resumed };
  }

  journalOf(input: string): Journal {
    return journalOf(this.store, this.context.name, input.toLowerCase());
  }

  /** An unfinished window that has reached every output, and that no action needs, is closed without reading it. */
  lacksOnlyItsEnd(): boolean {
    const { prepared } = this.context;
    return (
      this.resumed !== undefined &&
      prepared.outputs.every(({ target }) => this.isPublished(target)) &&
      loadedInputs(prepared).every(({ input }) => windowingOf(input)?.catchesUp) &&
      prepared.actions.every(({ action: { operation } }) => !("where" in operation && operation.where))
    );
  }

  stampFor(target: Target): Stamp {
    const { name, prepared, runId } = this.context;
    const key = [this.state.id, target.output.table.branch ?? "main", this.twinsOf(target).indexOf(target)].join(".");
    return {
      key,
      window: this.number,
      follows: this.stamps.get(target)?.find((stamp) => stamp.key === key && !stamp.uncertain)?.window ?? 0,
      runId: this.resumed?.runId ?? runId,
      job: name,
      inputs: inputsDigest(prepared),
    };
  }

  isPublished(target: Target): boolean {
    // A write that changed nothing left no stamp, but it must not be made again after a later one to its place.
    const twins = this.twinsOf(target);
    return this.resumed !== undefined && twins.slice(twins.indexOf(target)).some((twin) => this.holdsWindow(twin));
  }

  /** A job that reads its own output cannot finish a window from a snapshot that holds the window already. */
  private assertSameSources(snapshots: PendingWindow["snapshots"]): void {
    const { prepared } = this.context;
    const written = targetsOf(prepared)
      .filter((target) => this.isPublished(target))
      .map(destinationOf);
    const left = prepared.outputs.filter(({ target }) => !this.isPublished(target));
    for (const [name, place] of tablesBehind(prepared, left)) {
      if (!written.includes(place) || snapshots[name] === this.resumed?.snapshots[name]) continue;
      throw failure("state-uncertain", `window ${this.number} cannot be finished: ${place} as it read it has expired`, {
        hint: "give the window up with firn state reset, and say where to go on with firn state set",
      });
    }
  }

  /** Once a quarantine has its rows, its output must get exactly the others. */
  private assertSameSplit(setAside: ReadonlyMap<Target, number>): void {
    for (const [target, rows] of setAside) {
      const before = this.resumed?.setAside?.[this.recordKey(target)];
      if (!this.isPublished(target) || rows === before) continue;
      throw failure(
        "state-mismatch",
        `the checks now set aside other rows of window ${this.number} than ${target.place.label} holds`,
        {
          at: target.output.at,
          hint: "run the job once with its checks as they were",
        },
      );
    }
  }

  /** Records the window. Nothing may be committed before this has returned. */
  async record(
    windows: ReadonlyMap<string, TakenWindow>,
    inputSnapshots: PendingWindow["snapshots"],
    scope: Scope,
    { held, setAside }: { readonly held: boolean; readonly setAside: ReadonlyMap<Target, number> },
  ): Promise<void> {
    const { prepared, session, settings, runId } = this.context;
    const snapshots = { ...session.namedSnapshots?.(), ...inputSnapshots };
    this.assertSameSources(snapshots);
    this.assertSameSplit(setAside);
    const taken = [...windows].filter(([, window]) => window.windowing.remembers);
    const next: Record<string, { kind: string; state: unknown }> = {};
    for (const [name, window] of this.resumed ? [] : taken) {
      next[name] = { kind: window.windowing.kind, state: await window.next(scope) };
    }
    const { pending: last, window: lastNumber, inputs } = this.state;
    const pending = this.resumedWithSteps() ?? {
      runId,
      bounds: Object.fromEntries(taken.map(([name, { bounds }]) => [name, bounds])),
      shown: Object.fromEntries(taken.map(([name, { shown }]) => [name, shown])),
      snapshots,
      next,
      nextSteps: this.memories.settle(this.context.problems),
      fullRefresh: this.fullRefresh,
      held,
      setAside: Object.fromEntries([...setAside].map(([target, rows]) => [this.recordKey(target), rows])),
      replacesFrom: last?.held && !this.fullRefresh ? (last.replacesFrom ?? lastNumber) : undefined,
    };
    const job = outlineOf(prepared, settings.timeZone);
    const renamed = Object.entries(inputs).map(([name, state]) => [this.newNames.get(name) ?? name, state]);
    await this.save({ ...this.state, inputs: Object.fromEntries(renamed), window: this.number, pending, job });
  }

  async notePublished(target: Target): Promise<void> {
    const published = { ...this.state.published, [this.recordKey(target)]: this.number };
    this.state = { ...this.state, published };
    // For an output without stamps this note is the only record, and a crash just before it repeats the rows.
    if (!this.stamps.get(target)) await this.save(this.state);
  }

  async finish(): Promise<void> {
    const { pending, published, inputs } = this.state;
    const reached = targetsOf(this.context.prepared).flatMap((target) => {
      const window = this.holdsWindow(target) ? this.number : published[this.recordKey(target)];
      return window === undefined ? [] : [[this.recordKey(target), window]];
    });
    // An input that has left the job keeps its state, so that it does not start over if it comes back.
    const next = { ...(this.fullRefresh ? {} : inputs), ...pending?.next };
    const moved = { inputs: next, steps: pending?.nextSteps, published: Object.fromEntries(reached) };
    await this.save({ ...this.state, ...moved, pending: undefined });
    if (Object.values(next).some(({ kind }) => kind === "offsets"))
      await clearJournals(this.store, this.context.name, "window");
  }

  /** The job may have changed since the window was recorded, and its steps must go on from what the outputs get. */
  private resumedWithSteps(): PendingWindow | undefined {
    const { resumed, memories, context } = this;
    if (!resumed) return undefined;
    const isBegun = targetsOf(context.prepared).some((target) => this.isPublished(target));
    return { ...resumed, nextSteps: { ...memories.settle(context.problems), ...(isBegun && resumed.nextSteps) } };
  }

  /** The outputs to the same place, in order. */
  private twinsOf(target: Target): Target[] {
    return targetsOf(this.context.prepared).filter((other) => destinationOf(other) === destinationOf(target));
  }

  private holdsWindow(target: Target): boolean {
    const { key, runId } = this.stampFor(target);
    const found = this.stamps.get(target);
    if (!found) return this.state.published[this.recordKey(target)] === this.number;
    // One run may take many windows.
    return found.some((stamp) => stamp.key === key && stamp.runId === runId && stamp.window === this.number);
  }

  private recordKey(target: Target): string {
    return `${target.place.label} ${this.stampFor(target).key}`;
  }

  private async save(state: LoadState): Promise<void> {
    await writeLoadState(this.store, this.context.name, state);
    this.state = state;
  }

  private warnOfGaps(): void {
    const { job, published } = this.state;
    for (const [target, found] of job ? this.stamps : []) {
      const holds = this.stampFor(target).follows ?? 0;
      const isNew = holds === 0 && found && !job?.outputs.includes(destinationOf(target));
      if (!isNew && (!found || holds >= (published[this.recordKey(target)] ?? 0))) continue;
      const cause = isNew ? "is new to this load" : "was rolled back or replaced";
      this.context.problems.warn(
        "missing-windows",
        `${target.place.label} ${cause}, so it lacks rows that count as loaded`,
        {
          at: target.output.at,
          hint: "load them with --window or --full-refresh",
        },
      );
    }
  }
}

/**
 * Sorts `NAME=VALUE` and `INPUT.NAME=VALUE` pairs by input, in lower case. A bare name goes to every input that has it.
 */
export function valuesByInput(
  { job }: JobContext["prepared"],
  values: Readonly<Record<string, string>>,
  kind: "bounds" | "settable",
): Map<string, Map<string, string>> {
  const known = job.inputs.flatMap((input) =>
    (windowingOf(input)?.[kind] ?? []).map((name) => ({ input: input.name, name })),
  );
  const sorted = new Map<string, Map<string, string>>();
  for (const [written, value] of Object.entries(values)) {
    const matches = known.filter(({ input, name }) => written === name || written === `${input}.${name}`);
    if (matches.length === 0) {
      const hint = didYouMean(
        written,
        known.map(({ name }) => name),
      );
      throw invalid("unknown-key", `no incremental input of "${job.name}" has "${written}"`, { hint });
    }
    for (const { input, name } of matches) {
      sorted.set(input.toLowerCase(), (sorted.get(input.toLowerCase()) ?? new Map()).set(name, value));
    }
  }
  const unbounded = job.inputs.find((input) => windowingOf(input)?.remembers && !sorted.has(input.name.toLowerCase()));
  if (kind === "bounds" && unbounded) {
    const names = windowingOf(unbounded)?.bounds.map((name) => `${unbounded.name}.${name}`) ?? [];
    throw invalid("bad-usage", `the window does not bound "${unbounded.name}", which would be loaded again`, {
      hint:
        names.length > 0 ? `give ${names.join(" or ")}` : "new files have no bounds: backfill with a job of its own",
    });
  }
  return sorted;
}
