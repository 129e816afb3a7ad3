import { rowsTable } from "../data/text-table.js";
import { FirnError, hasCode, located, throwIfCancelled, unsupported } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import { sql } from "../dialect/spark-text.js";
import { type Scope, type View, type ViewOptions, withView } from "../engines/engine.js";
import type { Dataset, Range } from "../inputs/reader.js";
import { optionsFrom } from "../plan/options.js";
import type { Sql } from "../plan/sql.js";
import type { FunctionCall } from "../plan/step.js";
import type { StepMemory } from "../steps/function.js";
import { upstream, type ViewNode } from "./graph.js";
import { ask, type JobContext } from "./job-context.js";
import type { Load, TakenWindow } from "./loads/load.js";
import { loadedInputs, windowingOf } from "./loads/state.js";
import type { WindowRequest } from "./loads/window.js";
import type { PreparedInput, PreparedStep } from "./prepare.js";
import type { InputResult } from "./result.js";
import { applyFunction, declarationOf } from "./step-functions.js";

/** What a micro-batch decides about its views. */
export interface StreamHooks {
  rangeOf(input: PreparedInput): Partial<Range>;
  /** A step's query over all of the stream so far, where the step needs that. Undefined: take the step from `whole`. */
  total(node: ViewNode, onBatch: View, scope: Scope, step: number): Promise<View | undefined>;
  whole(): Promise<JobViews>;
}

export interface WindowSource {
  readonly stream?: StreamHooks;
  readonly load?: Load;
  /** The streams are read again from their beginnings, so steps start without their state, and keep none. */
  readonly replays?: boolean;
  /** Only the views' columns are wanted, so a window is not worked out where it cannot change them. */
  readonly outline?: boolean;
  /** For a backfill: the bounds by input. */
  readonly given?: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

const VERSION_OPTIONS = /^(branch|tag|snapshot-id|as-of-timestamp|versionAsOf|timestampAsOf)$/i;

/** Defines a job's inputs and steps in a session. Only incremental windows, previews and a few functions read rows. */
export class JobViews {
  readonly byNode = new Map<ViewNode, View>();
  /** The scope after each number of steps. */
  readonly scopes: Scope[] = [];
  /** By input name in lower case. */
  readonly windows = new Map<string, TakenWindow>();
  /** The rows of views that hold what is new, but are no windows. */
  readonly counts = new Map<ViewNode, number>();
  private readonly opened = new Map<PreparedInput, View>();
  private readonly broken = new Set<ViewNode>();
  private readonly errors: FirnError[] = [];
  scope: Scope = new Map();

  constructor(
    private readonly context: JobContext,
    private readonly source: WindowSource = {},
  ) {}

  /** Goes on past a view that is wrong, so that the user hears of every one. Then it throws the first error. */
  async define(): Promise<void> {
    const { inputs, steps } = this.context.prepared;
    for (const input of inputs) await this.attempt(input.node, () => this.defineInput(input));
    this.scopes.push(this.scope);
    for (const step of steps) {
      await this.attempt(step.node, () => this.defineStep(step));
      this.scopes.push(this.scope);
    }
    if (this.errors[0]) throw this.errors[0];
  }

  /** Opens these inputs before all others, which a stream with nothing new then need not open. */
  async defineAhead(inputs: readonly PreparedInput[]): Promise<void> {
    for (const input of inputs) await located(input.node.origin.at, () => this.defineInput(input));
    this.scope = new Map();
  }

  /** Gives an input a view that is open already. */
  adopt({ node, deadLetters }: PreparedInput, view: View): void {
    this.byNode.set(node, view);
    const malformed = deadLetters && this.context.session.malformed?.(view);
    if (deadLetters && malformed) this.byNode.set(deadLetters, malformed);
  }

  async bindCounted(node: ViewNode, view: View): Promise<void> {
    this.byNode.set(node, view);
    this.counts.set(node, await this.count(view));
  }

  view(node: ViewNode): View {
    return this.byNode.get(node) as View;
  }

  inputResults(): InputResult[] {
    return [...this.opened].map(([{ input, dataset }, view]) => {
      const { snapshotId, ...files } = this.context.session.statistics(view) ?? {};
      const window = this.windows.get(input.name.toLowerCase());
      return {
        name: input.name,
        address: dataset?.place.label,
        format: dataset?.format,
        ...files,
        snapshotId: snapshotId?.toString(),
        window: window?.shown,
        rows: window?.rows,
      };
    });
  }

  private async attempt(node: ViewNode | undefined, work: () => Promise<void>): Promise<void> {
    throwIfCancelled(this.context.setup.signal);
    try {
      if (node?.reads.some((read) => this.broken.has(read))) this.broken.add(node);
      else await located(node?.origin.at, work);
    } catch (error) {
      if (!(error instanceof FirnError) || error.code === "cancelled") throw error;
      this.context.problems.report(error);
      this.errors.push(error);
      if (node) this.broken.add(node);
    }
  }

  private bind(node: ViewNode, view: View): void {
    this.byNode.set(node, view);
    this.scope = withView(this.scope, node.name, view);
  }

  private async count(view: View): Promise<number> {
    const [[count] = []] = await ask(this.context.session, sql`SELECT count(*) FROM taken`, { taken: view });
    return Number(count);
  }

  private async defineInput(prepared: PreparedInput): Promise<void> {
    const { node, deadLetters } = prepared;
    if (!this.byNode.has(node)) this.adopt(prepared, await this.take(prepared));
    this.bind(node, this.view(node));
    if (!deadLetters) return;
    this.bind(deadLetters, this.view(deadLetters));
    if (this.windows.has(node.name.toLowerCase())) await this.bindCounted(deadLetters, this.view(deadLetters));
  }

  private async take(prepared: PreparedInput): Promise<View> {
    const { context } = this;
    const { input, node } = prepared;
    const { load, given, outline, stream } = this.source;
    context.activity(`reading ${input.name}`);
    const open: WindowRequest<unknown, unknown>["open"] = async ({ shared, range } = {}) => {
      const journal = load?.journalOf(input.name);
      const view = await this.open(prepared, shared, { journal, ...stream?.rangeOf(prepared), ...range });
      this.opened.set(prepared, view);
      return view;
    };
    const windowing = windowingOf(input);
    if (!windowing || (outline && input.increment)) return open({ shared: node.readers > 1 });

    const name = input.name.toLowerCase();
    const position = windowing.remembers ? load?.positionOf(name, windowing) : undefined;
    const bounds = given && (given.get(name) ?? new Map());
    const window = await windowing.take({ context, scope: this.scope, open, given: bounds, ...position });
    if (!windowing.remembers || outline) return window.view;
    const rows = await this.count(window.view);
    this.windows.set(name, { ...window, windowing, rows });
    const shown = Object.entries(window.shown).flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`));
    context.log[stream ? "debug" : "info"](
      `${input.name}: ${plural(rows, "new row")}${shown.length > 0 ? ` (${shown.join(", ")})` : ""}`,
    );
    return window.view;
  }

  async open({ input, dataset }: PreparedInput, shared?: boolean, range?: Partial<Range>): Promise<View> {
    const { session, setup, prepared, problems, settings } = this.context;
    const options = { shared, at: dataset?.at ?? input.at };
    if (input.kind === "query") return session.define(input.sql, this.scope, options);
    const source = input.schema?.kind === "registry" ? undefined : input.schema;
    const schema =
      source &&
      (await located(source.at, async () => {
        const { resolveSchema } = await import("../inputs/schema/index.js");
        const storage = { conf: () => settings.conf, signal: setup.signal };
        return resolveSchema(source, (address) => setup.depots.resolve(address, prepared.job.folder), storage);
      }));
    const base = dataset as Dataset;
    const current = { ...base, schema, range: base.range && { ...base.range, ...range } };
    // An unfinished window is finished from the same snapshots: this very job may have changed its inputs since.
    const snapshot = base.range ? undefined : this.source.load?.resumed?.snapshots[input.name.toLowerCase()];
    if (snapshot === undefined) return session.read(current, options);
    const pinned = [
      ...base.options.filter(({ key }) => !VERSION_OPTIONS.test(key)),
      ...optionsFrom({ "snapshot-id": snapshot }),
    ];
    return session.read({ ...current, options: pinned }, options).catch((error: unknown) => {
      if (!hasCode(error, "missing-snapshot")) throw error;
      const message = `the snapshot of "${input.name}" that the unfinished window read has expired; the current one is read`;
      problems.warn("snapshot-expired", message, { at: input.at });
      return session.read(current, options);
    });
  }

  private async defineBody({ query, supplier, raster }: PreparedStep["step"], options: ViewOptions): Promise<View> {
    const { session, prepared } = this.context;
    if (raster) {
      if (!session.transform) throw unsupported("a raster stage on this engine", { hint: "use --engine duckdb" });
      return session.transform(raster.stage, this.scope.get(raster.from.name.toLowerCase()) as View, options);
    }
    const supplied = supplier && prepared.library.steps.get(supplier.name);
    if (!supplied) return session.define(query as Sql, this.scope, options);
    return (await import("./user-steps.js")).defineUserStep(session, supplied, supplier.params, this.scope, options);
  }

  private hasNewRows(node: ViewNode): boolean {
    const inputs = [...upstream(node)].filter(({ origin }) => "kind" in origin);
    return inputs.some(({ name }) => (this.windows.get(name.toLowerCase())?.rows ?? 0) > 0);
  }

  /** Undefined when the step sees all the rows that there are. */
  private memoryOf(node: ViewNode, call: FunctionCall): StepMemory | undefined {
    const { load, replays } = this.source;
    if (!load || this.context.prepared.stream?.wholes.has(node)) return undefined;
    const isFed = loadedInputs(this.context.prepared).some((input) => upstream(node).has(input.node));
    if (!isFed) return undefined;
    const claimed = replays ? undefined : load.memories.claim(`${node.name.toLowerCase()}: ${call.name.toLowerCase()}`);
    // The outputs skip an empty window, so whatever the step made of it would be lost.
    return claimed && this.hasNewRows(node) ? claimed : { earlier: claimed?.earlier, keep: () => undefined };
  }

  private async defineStep({ step, node }: PreparedStep): Promise<void> {
    const { session, prepared, log, settings, problems, activity } = this.context;
    if (node) {
      const { library } = prepared;
      activity(`step ${step.name}`);
      const isShared = (next: number): boolean => {
        const call = step.functions[next];
        return call ? declarationOf(call, library).readsData === true : node.readers > 1;
      };
      const { stream } = this.source;
      const body = await this.defineBody(step, { shared: isShared(0), at: step.at, step: step.name });
      const own = stream ? await stream.total(node, body, this.scope, this.scopes.length - 1) : body;
      let view = own ?? (await (stream as StreamHooks).whole()).view(node);
      for (const [index, call] of own ? step.functions.entries() : []) {
        const memory = declarationOf(call, library).keepsState ? this.memoryOf(node, call) : undefined;
        const options = { shared: isShared(index + 1), step: step.name, library, memory, problems };
        view = await applyFunction(session, call, view, this.scope, options);
        // Its state must move on even if no output reads it.
        if (memory && this.hasNewRows(node)) await this.count(view);
      }
      this.bind(node, view);
      const { previewRows } = prepared.job.settings;
      if (previewRows > 0) {
        const rows = await ask(session, sql`SELECT * FROM previewed LIMIT ${previewRows}`, { previewed: view });
        log.info(`${step.name}:\n${rowsTable(view.columns, rows, settings.timeZone)}`);
      }
    }
    for (const { kind, view } of step.commands) {
      const named = this.scope.get(view.name.toLowerCase());
      if (named) await session[kind](named);
    }
  }
}
