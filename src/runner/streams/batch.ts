import { createHash } from "node:crypto";
import { type DataType, typeName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { FirnError, failure, hasCode } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { collect, type Scope, type View } from "../../engines/engine.js";
import type { Range } from "../../inputs/reader.js";
import { upstream, type ViewNode } from "../graph.js";
import { ask, derive, type JobContext } from "../job-context.js";
import { type Fingerprints, fingerprintSql, fingerprintsOf, identityOf, matchRows } from "../loads/fingerprints.js";
import type { Load, TakenWindow } from "../loads/load.js";
import { windowingOf } from "../loads/state.js";
import type { PreparedInput } from "../prepare.js";
import { JobViews, type StreamHooks } from "../views.js";
import { isStream } from "./inputs.js";
import { mergingOf } from "./merging.js";
import type { PreparedStream } from "./prepare-stream.js";
import { codecOf } from "./stored-rows.js";

/** What update and complete mode keep. It is part of the first stream's state, and so moves on with the window. */
interface Memory {
  /** By a digest of the step's query, of all that it reads, of the macros, of the time zone, and of the totals' types. */
  readonly totals: Record<string, unknown>;
  /** By output, the rows of its view after the last batch. */
  readonly results: Record<string, Fingerprints>;
  /** By input, how many rows it has given. Absent when the stream began in another mode. */
  readonly rows?: Readonly<Record<string, number>>;
}

interface StreamState {
  readonly position?: unknown;
  readonly memory?: Memory;
}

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
  private history?: Promise<JobViews>;

  /** @param horizons Where to stop, if before the present end. */
  constructor(private readonly horizons?: ReadonlyMap<string, unknown>) {}

  rangeOf(input: PreparedInput): Partial<Range> {
    return { horizon: this.horizons?.get(input.node.name.toLowerCase()) };
  }

  /** Takes the streams' windows, and says whether there is anything to do. */
  async begin(context: JobContext, views: JobViews, load: Load): Promise<boolean> {
    [this.context, this.views, this.load] = [context, views, load];
    this.streams = context.prepared.inputs.filter(({ input }) => isStream(input));
    await views.defineAhead(this.streams);
    this.earlier = this.streams.map(
      (input) => (load.positionOf(input.node.name, this.windowOf(input).windowing).state ?? {}) as StreamState,
    );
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
    const stored = this.earlier[0]?.memory?.totals[key];
    const isFirst = this.earlier.every(({ position }) => position === undefined);
    // Totals that are missing, as after a change to the query, are made anew from all of the stream.
    const rows = stored || isFirst ? scope : ((await this.whole()).scopes[step] as Scope);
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
    const { views, memory, earlier, streams } = this;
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
      const known = earlier[0]?.memory?.results[key] ?? "";
      const rows = await derive(session, sql`SELECT * FROM result`, { result: all });
      session.persist(rows);
      memory.results[key] = await fingerprintsOf(session, rows, fingerprint, sql`true`);
      await views.bindCounted(
        node,
        await matchRows(session, rows, { fingerprint, where: sql`true`, known, keep: "unknown" }),
      );
    }
    const [first] = streams;
    if (!first || this.stream.totals.size === 0) return;
    const window = this.windowOf(first);
    const kept = { ...memory, rows: this.rowsSoFar() };
    const next: TakenWindow["next"] = async (scope) => ({ ...((await window.next(scope)) as object), memory: kept });
    views.windows.set(first.node.name.toLowerCase(), { ...window, next });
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
    const before = this.earlier[0]?.position === undefined ? {} : this.earlier[0].memory?.rows;
    const counts = this.streams.map((input) => {
      const name = input.node.name.toLowerCase();
      return [name, (before?.[name] ?? 0) + this.windowOf(input).rows] as const;
    });
    return before && Object.fromEntries(counts);
  }

  /** The job's views over each stream from its beginning to the end of this batch. */
  private async reread(): Promise<JobViews> {
    const { context, views, load } = this;
    const { prepared, session } = context;
    const settings = { ...prepared.job.settings, previewRows: 0 };
    const whole = new JobViews({ ...context, prepared: { ...prepared, job: { ...prepared.job, settings } } }, { load });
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
