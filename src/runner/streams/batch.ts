import { createHash } from "node:crypto";
import { type DataType, typeName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { FirnError, failure, hasCode } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { collect, type Scope, type View } from "../../engines/engine.js";
import type { Range } from "../../inputs/reader.js";
import type { StepMemory } from "../../steps/function.js";
import { upstream, type ViewNode } from "../graph.js";
import { ask, derive, type JobContext } from "../job-context.js";
import { type Fingerprints, fingerprintSql, fingerprintsOf, identityOf, matchRows } from "../loads/fingerprints.js";
import type { Load, TakenWindow } from "../loads/load.js";
import { windowingOf } from "../loads/state.js";
import type { PreparedInput } from "../prepare.js";
import { JobViews, type StreamHooks } from "../views.js";
import { isStream } from "./inputs.js";
import type { Lasting } from "./lasting.js";
import { mergingOf } from "./merging.js";
import type { PreparedStream } from "./prepare-stream.js";
import { codecOf } from "./stored-rows.js";

/** What update and complete mode keep. It moves on with the window, as a step's state does. */
interface Memory {
  /** By a digest of the step's query, of all that it reads, of the macros, of the time zone, and of the totals' types. */
  readonly totals: Record<string, unknown>;
  /** By output, the rows of its view after the last batch. */
  readonly results: Record<string, Fingerprints>;
  /** By input, how many rows it has given. One that began in another mode or under another name is absent. */
  readonly rows?: Readonly<Record<string, number>>;
}

interface StreamState {
  readonly position?: unknown;
  /** Where earlier releases kept it. */
  readonly memory?: Memory;
}

/** No step function has this key, since theirs hold a colon. */
const MEMORY_KEY = "totals";

function digestOf(node: ViewNode, types: readonly DataType[], { prepared, settings }: JobContext): string {
  const macros = [...prepared.library.macros.values()];
  const written = [...upstream(node)].map(({ origin }) =>
    "body" in origin ? [origin.body, origin === node.origin ? [] : origin.functions] : origin.name,
  );
  const json = JSON.stringify([written, macros, settings.timeZone, types.map(typeName)], (key, value: unknown) =>
    key === "at" || key === "anchors" ? undefined : typeof value === "bigint" ? String(value) : value,
  );
  return createHash("sha256").update(json).digest("hex").slice(0, 16);
}

/** The part of one window that only a stream has. */
export class Batch implements StreamHooks {
  /** By input name in lower case: how far each stream reached at the start of this batch. */
  readonly ends = new Map<string, unknown>();
  readonly lag: string[] = [];
  /** No stream has moved, so nothing was done. */
  isIdle = false;
  /** A cap, or the bounds of an unfinished window, kept it from reaching the end. */
  isPartial = true;
  private context!: JobContext;
  private views!: JobViews;
  private load!: Load;
  private streams: readonly PreparedInput[] = [];
  private earlier: readonly StreamState[] = [];
  private readonly memory: Memory = { totals: {}, results: {} };
  private kept?: StepMemory;
  private before?: Memory;
  private history?: Promise<JobViews>;

  /** @param horizons Where to stop, if before the present end. */
  constructor(
    private readonly horizons?: ReadonlyMap<string, unknown>,
    private readonly lasting?: Lasting,
  ) {}

  rangeOf(input: PreparedInput): Partial<Range> {
    const { lasting } = this;
    const name = input.node.name.toLowerCase();
    return { horizon: this.horizons?.get(name), keepOpen: lasting && ((open) => lasting.keep(name, open)) };
  }

  /** Takes the streams' windows, and says whether there is anything to do. */
  async begin(context: JobContext, views: JobViews, load: Load): Promise<boolean> {
    [this.context, this.views, this.load] = [context, views, load];
    this.streams = context.prepared.inputs.filter(({ input }) => isStream(input));
    await views.defineAhead(this.streams);
    this.earlier = this.streams.map(
      (input) => (load.positionOf(input.node.name, this.windowOf(input).windowing).state ?? {}) as StreamState,
    );
    this.kept = this.stream.totals.size > 0 ? load.memories.claim(MEMORY_KEY) : undefined;
    this.before = (this.kept?.earlier as Memory | undefined) ?? this.earlier.find(({ memory }) => memory)?.memory;
    this.isPartial = load.resumed !== undefined;
    for (const input of this.streams) {
      const { behind = 0, end, isCapped } = context.session.progress?.(this.windowOf(input).view) ?? {};
      const unit = { offsets: "message", files: "file" }[input.input.increment?.by as string] ?? "snapshot";
      this.ends.set(input.node.name.toLowerCase(), end);
      this.lag.push(plural(behind, unit));
      this.isPartial ||= isCapped === true;
    }
    const hasMoved = (input: PreparedInput, index: number): boolean =>
      JSON.stringify(this.positionOf(input)) !== JSON.stringify(this.earlier[index]?.position);
    this.isIdle = !load.resumed && !load.fullRefresh && !this.streams.some(hasMoved);
    if (!this.isIdle) await this.passOverMaintained();
    return !this.isIdle;
  }

  async total(node: ViewNode, onBatch: View, scope: Scope, step: number): Promise<View | undefined> {
    const { session, problems } = this.context;
    const total = this.stream.totals.get(node);
    if (!total) return onBatch;
    const merging = total.aggregation && (await mergingOf(session, total.aggregation, onBatch, scope));
    if (!merging) {
      problems.warn(
        "stream-reread",
        `"${node.name}" has no totals to keep, so each batch reads the whole stream again`,
        {
          at: node.origin.at,
          hint: "totals are kept for a step that is one grouped SELECT with count, sum, avg, min and max",
        },
      );
      return undefined;
    }
    const { columns } = merging;
    const key = digestOf(
      node,
      columns.map(({ type }) => type),
      this.context,
    );
    const codec = codecOf({ kind: "array", element: { kind: "struct", fields: columns } });
    const stored = this.before?.totals[key];
    // Totals that are missing, as after a change to the query, are made anew from all of the stream.
    const rows = stored || this.isFirst ? scope : ((await this.whole()).scopes[step] as Scope);
    const earlier = await session.load(columns, codec.restore(stored ?? []) as Row[]);
    const totals = await merging.add(rows, earlier);
    session.persist(totals);
    this.memory.totals[key] = codec.store(await collect(session, totals));
    return merging.answer(totals);
  }

  whole(): Promise<JobViews> {
    this.history ??= this.reread();
    return this.history;
  }

  /** Once the views are defined: finds the changed rows, and has the window remember what the next batch needs. */
  async finish(): Promise<void> {
    const { views, memory } = this;
    const { session, prepared } = this.context;
    for (const { node, target } of prepared.outputs.filter(({ node }) => this.stream.changes.includes(node))) {
      const all = views.view(node.reads[0] as ViewNode);
      // As text, a nested null and the word would look alike.
      const cells = all.columns.map(({ name, type }) =>
        ["struct", "array", "map"].includes(type.kind) ? sql`to_json(${ident(name)})` : undefined,
      );
      const fingerprint = sql`md5(concat_ws(',', ${joined([
        fingerprintSql(identityOf(all.columns), all.columns),
        ...cells.flatMap((cell) => cell ?? []),
      ])}))`;
      const key = this.load.stampFor(target).key + target.place.label;
      const known = this.before?.results[key] ?? "";
      const rows = await derive(session, sql`SELECT * FROM result`, { result: all });
      session.persist(rows);
      memory.results[key] = await fingerprintsOf(session, rows, fingerprint, sql`true`);
      await views.bindCounted(
        node,
        await matchRows(session, rows, { fingerprint, where: sql`true`, known, keep: "unknown" }),
      );
    }
    this.kept?.keep({ ...memory, rows: this.rowsSoFar() });
  }

  get hasRows(): boolean {
    return this.streams.some((input) => this.windowOf(input).rows > 0);
  }

  /** An input that only names a table for an action is not opened: it may be an output that this batch will create. */
  private async passOverMaintained(): Promise<void> {
    const { prepared, session } = this.context;
    for (const input of prepared.inputs) {
      const isMaintained = prepared.actions.some(({ table }) => table.place === input.dataset?.place);
      if (isMaintained && input.node.readers === 0 && !windowingOf(input.input))
        this.views.adopt(input, await derive(session, sql`SELECT 1 AS unopened`, {}));
    }
  }

  private get isFirst(): boolean {
    return this.earlier.every(({ position }) => position === undefined);
  }

  private get stream(): PreparedStream {
    return this.context.prepared.stream as PreparedStream;
  }

  private windowOf({ node }: PreparedInput): TakenWindow {
    return this.views.windows.get(node.name.toLowerCase()) as TakenWindow;
  }

  private positionOf(input: PreparedInput): unknown {
    return (this.windowOf(input).bounds as StreamState).position;
  }

  private rowsSoFar(): Memory["rows"] {
    const counts = this.streams.flatMap((input, index) => {
      const name = input.node.name.toLowerCase();
      const before = this.earlier[index]?.position === undefined ? 0 : this.before?.rows?.[name];
      return before === undefined ? [] : [[name, before + this.windowOf(input).rows] as const];
    });
    return Object.fromEntries(counts);
  }

  /** The job's views over each stream from its beginning to the end of this batch. */
  private async reread(): Promise<JobViews> {
    const { context, views, load } = this;
    const { prepared, session } = context;
    const settings = { ...prepared.job.settings, previewRows: 0 };
    const quiet = { ...context, prepared: { ...prepared, job: { ...prepared.job, settings } } };
    const whole = new JobViews(quiet, { load, replays: true });
    const expected = this.rowsSoFar();
    for (const input of prepared.inputs) {
      const { name, origin } = input.node;
      const refuse = (cause: string): never => {
        throw failure("history-gone", `the query needs all that "${name}" has given so far, but ${cause}`, {
          at: origin.at,
          hint: "load the stream into a table and stream from that, or start again with --full-refresh",
        });
      };
      if (!this.streams.includes(input)) {
        whole.adopt(input, views.view(input.node));
        continue;
      }
      const view = await whole
        .open(input, false, { upTo: this.positionOf(input), onChange: "fail" })
        .catch((error: unknown) => {
          if (!(error instanceof FirnError) || !hasCode(error, "offsets-gone", "missing-file", "source-changed"))
            throw error;
          return refuse(error.message);
        });
      const [[count] = []] = await ask(session, sql`SELECT count(*) FROM history`, { history: view });
      const wanted = expected?.[name.toLowerCase()] ?? Number(count);
      if (wanted !== Number(count)) refuse(`of ${plural(wanted, "row")} it now has ${count}`);
      whole.adopt(input, view);
    }
    await whole.define();
    return whole;
  }
}
