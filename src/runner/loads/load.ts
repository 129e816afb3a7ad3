import { failure, invalid } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Scope } from "../../engines/engine.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Store } from "../../state/store.js";
import type { JobContext } from "../job-context.js";
import { assertNewLoad, assertStateFits, type StampsByTarget } from "./guards.js";
import {
  destinationOf,
  inputsDigest,
  type LoadState,
  newLoadState,
  type PendingWindow,
  readLoadState,
  targetsOf,
  windowingOf,
  writeLoadState,
} from "./state.js";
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
  private constructor(
    private readonly context: JobContext,
    private readonly store: Store,
    private state: LoadState,
    private readonly stamps: StampsByTarget,
    /** The window that an earlier run left unfinished, and this one finishes. */
    readonly resumed: PendingWindow | undefined,
    readonly fullRefresh: boolean,
    private readonly number: number,
  ) {}

  static async begin(context: JobContext, store: Store, fullRefresh: boolean): Promise<Load> {
    const stamps = new Map<Target, Stamp[] | undefined>();
    for (const target of targetsOf(context.prepared)) stamps.set(target, await context.session.stamps(target));
    const stored = await readLoadState(store, context.name);
    if (!fullRefresh && stored) assertStateFits(context, stored, stamps);
    if (!fullRefresh && !stored) await assertNewLoad(context, store, stamps);
    const state = stored ?? newLoadState();
    const own = [...stamps.values()].flatMap((found) => found ?? []).filter(({ key }) => key.startsWith(state.id));
    const { pending } = state;
    if (!fullRefresh && pending?.held && own.some(({ runId, uncertain }) => uncertain && runId === pending.runId)) {
      throw failure(
        "state-uncertain",
        `window ${state.window} was held on a branch, and may have been published since`,
        {
          hint: "the snapshots that would tell have expired: look at the table, then use firn state set or --full-refresh",
        },
      );
    }
    const counts = pending && !fullRefresh && (!pending.held || own.some(({ runId }) => runId === pending.runId));
    if (counts) {
      context.log.info(`finishing window ${state.window}, which run ${pending.runId} left unfinished`);
      return new Load(context, store, state, stamps, pending, pending.fullRefresh, state.window);
    }
    const number = Math.max(state.window, ...own.map(({ window }) => window)) + 1;
    const load = new Load(context, store, state, stamps, undefined, fullRefresh, number);
    if (!fullRefresh) load.warnOfGaps();
    return load;
  }

  /** Where an input's last window ended, and the bounds of the unfinished one. */
  positionOf(input: string, windowing: Windowing): { state?: unknown; resumed?: unknown } {
    const key = input.toLowerCase();
    const stored = this.fullRefresh ? undefined : this.state.inputs[key];
    const known = Object.keys(this.state.inputs);
    const current = this.context.prepared.job.inputs.map(({ name }) => name.toLowerCase());
    const renamed = !stored && !this.fullRefresh && known.find((name) => !current.includes(name));
    const resumed = this.resumed?.bounds[key];
    if (renamed || (stored && stored.kind !== windowing.kind) || (this.resumed && resumed === undefined)) {
      throw failure(
        "state-mismatch",
        `the saved state does not fit the input "${input}", which was renamed or changed`,
        {
          hint: "change it back, say where it stands with firn state set, or use --full-refresh",
        },
      );
    }
    return { state: stored?.state, resumed };
  }

  stampFor(target: Target): Stamp {
    const { name, prepared, runId } = this.context;
    const twins = targetsOf(prepared).filter((other) => destinationOf(other) === destinationOf(target));
    return {
      key: [this.state.id, target.output.table.branch ?? "main", twins.indexOf(target)].join("."),
      window: this.number,
      runId: this.resumed?.runId ?? runId,
      job: name,
      inputs: inputsDigest(prepared),
    };
  }

  isPublished(target: Target): boolean {
    if (!this.resumed) return false;
    const { key, runId } = this.stampFor(target);
    const found = this.stamps.get(target);
    if (!found) return this.state.published[this.recordKey(target)] === this.number;
    return found.some((stamp) => stamp.key === key && stamp.runId === runId);
  }

  /** Records the window. Nothing may be committed before this has returned. */
  async record(
    windows: ReadonlyMap<string, TakenWindow>,
    snapshots: PendingWindow["snapshots"],
    scope: Scope,
    held: boolean,
  ): Promise<void> {
    const { prepared, settings, runId } = this.context;
    const taken = [...windows].filter(([, window]) => window.windowing.remembers);
    const next: Record<string, { kind: string; state: unknown }> = {};
    for (const [name, window] of this.resumed ? [] : taken) {
      next[name] = { kind: window.windowing.kind, state: await window.next(scope) };
    }
    const pending = this.resumed ?? {
      runId,
      bounds: Object.fromEntries(taken.map(([name, { bounds }]) => [name, bounds])),
      shown: Object.fromEntries(taken.map(([name, { shown }]) => [name, shown])),
      snapshots,
      next,
      fullRefresh: this.fullRefresh,
      held,
    };
    const outputs = targetsOf(prepared).map(destinationOf);
    const job = { file: prepared.job.at.file, inputs: inputsDigest(prepared), outputs, timeZone: settings.timeZone };
    await this.save({ ...this.state, window: this.number, pending, job });
  }

  async notePublished(target: Target): Promise<void> {
    const published = { ...this.state.published, [this.recordKey(target)]: this.number };
    this.state = { ...this.state, published };
    // For an output without stamps this note is the only record, and a crash just before it repeats the rows.
    if (!this.stamps.get(target)) await this.save(this.state);
  }

  async finish(): Promise<void> {
    const { pending, published } = this.state;
    const current = targetsOf(this.context.prepared).map((target) => this.recordKey(target));
    const kept = Object.fromEntries(Object.entries(published).filter(([key]) => current.includes(key)));
    await this.save({ ...this.state, inputs: pending?.next ?? this.state.inputs, pending: undefined, published: kept });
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
      const holds = found?.find(({ key, uncertain }) => !uncertain && key === this.stampFor(target).key)?.window ?? 0;
      const isNew = found && holds === 0 && !job?.outputs.includes(destinationOf(target));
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
  return sorted;
}
