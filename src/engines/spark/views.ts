import type { Field } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Origin, Progress } from "../../database/source.js";
import { failure, hasCode, located, messageOf } from "../../diagnostics/errors.js";
import type { Log } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, sql } from "../../dialect/spark-text.js";
import type { Lineage, ReadStatistics } from "../engine.js";
import { type Client, SparkError } from "./connect/client.js";
import { type ExecuteReply, type Plan, query, type Relation, type Write } from "./connect/protocol.js";
import { columnsOf, rowsOf } from "./connect/results.js";
import { type Suspect, translated } from "./errors.js";

/** What is known of a view besides its rows. */
export interface Facts extends Suspect {
  readonly reads?: readonly RemoteView[];
  /** Two computations may give other rows. */
  readonly varies?: boolean;
  /** Keeping its rows is cheaper than computing them twice. */
  readonly costly?: boolean;
  /** Runs before its rows are first used, and may refuse them. */
  inspect?(): Promise<void>;
  readonly origins?: readonly Origin[];
  readonly statistics?: ReadStatistics;
  readonly position?: unknown;
  readonly progress?: Progress;
  readonly lineage?: Omit<Lineage, "reads">;
  /** Its SQL with the job's own names. */
  readonly shown?: string;
}

export interface RemoteView extends Facts {
  /** That of its temporary view. */
  readonly name: string;
  readonly columns: readonly Field[];
  readonly relation: Relation;
  readonly reads: readonly RemoteView[];
  keep: boolean;
  /** The checkpoint that holds its rows, once they are kept. */
  kept?: Promise<string>;
  /** When its temporary view was last made. That holds on to what the views below it were then. */
  boundAt: number;
}

/** The view and those that computing it would compute. */
function computed(view: RemoteView, passesKept = false): RemoteView[] {
  const reached = new Set([view]);
  for (const { reads } of reached) for (const read of reads) if (passesKept || !read.keep) reached.add(read);
  return [...reached];
}

export const isRepeatable = (view: RemoteView): boolean => !computed(view).some(({ varies }) => varies);
export const isCostly = (view: RemoteView): boolean => computed(view).some(({ costly }) => costly);
export const allOf = (view: RemoteView): SourceText => sql`SELECT * FROM ${ident(view.name)}`;

/** A session's temporary views, and all that is run over them. */
export class Views {
  private clock = 0;
  private readonly inspected = new WeakSet<RemoteView>();

  constructor(
    private readonly client: Client,
    private readonly log: Log,
  ) {}

  /** Throws `SparkError`, for a caller that may know better what is wrong. */
  async attempt(relation: Relation, facts: Facts = {}): Promise<RemoteView> {
    const { reads = [], text } = facts;
    const name = `firn_${++this.clock}`;
    if (text) this.log.debug(`spark: ${name} = ${text.text}`);
    await this.bind(name, relation);
    const columns = columnsOf(await this.client.typeOf(query(`TABLE ${name}`)));
    const origins = facts.origins ?? [...new Set(reads.flatMap((read) => read.origins ?? []))];
    return { ...facts, name, columns, relation, reads, origins, keep: false, kept: undefined, boundAt: ++this.clock };
  }

  add(relation: Relation, facts: Facts = {}): Promise<RemoteView> {
    return this.blaming([facts], () => this.attempt(relation, facts));
  }

  /** A view of firn's own SQL, which names `reads` by their temporary views. */
  derive(text: SourceText, reads: readonly RemoteView[], facts: Facts = {}): Promise<RemoteView> {
    return this.add(query(text.text), { ...facts, text, reads });
  }

  /** The view itself if its rows are kept, or else a copy whose rows will be. */
  async steady(view: RemoteView): Promise<RemoteView> {
    return view.keep ? view : Object.assign(await this.derive(allOf(view), [view]), { keep: true });
  }

  async release(view: RemoteView): Promise<void> {
    if (!isRepeatable(view)) return;
    const id = await view.kept;
    [view.keep, view.kept] = [false, undefined];
    if (id === undefined) return;
    await this.blaming([view], async () => {
      await this.rebind(view, view.relation);
      await this.finish({ command: { drop: { kept: { id } } } });
    });
  }

  async *rows(view: RemoteView): AsyncIterable<Row[]> {
    await this.ready([view]);
    try {
      for await (const { batch } of this.client.execute({ root: query(allOf(view).text) })) {
        const rows = batch ? rowsOf(batch.arrow, view.columns) : [];
        if (rows.length > 0) yield rows;
      }
    } catch (error) {
      throw error instanceof SparkError ? translated(error, computed(view, true)) : error;
    }
  }

  /** All rows of firn's own query: for results known to be small. */
  async ask(text: SourceText, reads: readonly RemoteView[]): Promise<Row[]> {
    const batches: Row[][] = [];
    for await (const batch of this.rows(await this.derive(text, reads))) batches.push(batch);
    return batches.flat();
  }

  /** Runs a statement that changes something, once. */
  async run(text: SourceText, reads: readonly RemoteView[] = []): Promise<void> {
    await this.ready(reads);
    this.log.debug(`spark: ${text.text}`);
    const suspects = [{ text }, ...reads.flatMap((view) => computed(view, true))];
    await this.blaming(suspects, () => this.finish({ root: query(text.text) }));
  }

  async write(view: RemoteView, write: Omit<Write, "input">): Promise<void> {
    await this.ready([view]);
    const command = { write: { ...write, input: query(allOf(view).text) } };
    await this.blaming(computed(view, true), () => this.finish({ command }));
  }

  /** A write that readers see as it happens. */
  async publish(view: RemoteView, write: Omit<Write, "input">, label: string): Promise<void> {
    await this.write(view, write).catch((cause: unknown) => {
      if (!hasCode(cause, "connection", "cancelled")) throw cause;
      throw failure(
        "commit-unknown",
        `it is not known whether the write to ${label} took effect: ${messageOf(cause)}`,
        {
          hint: "look at it before running the job again",
        },
      );
    });
  }

  async count(view: RemoteView): Promise<number> {
    return Number((await this.ask(sql`SELECT count(*) FROM ${ident(view.name)}`, [view]))[0]?.[0]);
  }

  explain(view: RemoteView): Promise<string> {
    return this.blaming([view], () => this.client.explain(query(allOf(view).text)));
  }

  /** Computes the kept views on the way to these, and makes their readers use them. */
  async ready(views: readonly RemoteView[], seen = new Set<RemoteView>()): Promise<void> {
    for (const view of views) {
      if (seen.has(view) || (await view.kept)) continue;
      await this.ready(view.reads, seen.add(view));
      await located(view.at, () => this.blaming(computed(view, true), () => this.refresh(view)));
    }
  }

  private async refresh(view: RemoteView): Promise<void> {
    if (view.reads.some((read) => read.boundAt > view.boundAt)) await this.rebind(view, view.relation);
    if (!this.inspected.has(view)) await view.inspect?.();
    this.inspected.add(view);
    if (!view.keep) return;
    view.kept ??= this.checkpoint(view);
    await view.kept.catch((error: unknown) => {
      view.kept = undefined;
      throw error;
    });
  }

  /** A checkpoint that is lost fails the query. A cache would be computed again, perhaps to other rows. */
  private async checkpoint(view: RemoteView): Promise<string> {
    const replies = await this.finish({
      command: { keep: { input: query(allOf(view).text), local: true, eager: true } },
    });
    const id = replies.find(({ checkpoint }) => checkpoint)?.checkpoint?.kept.id ?? "";
    await this.rebind(view, { kept: { id } });
    return id;
  }

  private async bind(name: string, input: Relation): Promise<void> {
    await this.finish({ command: { view: { name, input, replace: true } } });
  }

  private async rebind(view: RemoteView, relation: Relation): Promise<void> {
    await this.bind(view.name, relation);
    view.boundAt = ++this.clock;
  }

  private async finish(plan: Plan): Promise<ExecuteReply[]> {
    const replies: ExecuteReply[] = [];
    for await (const reply of this.client.execute(plan)) replies.push(reply);
    return replies;
  }

  private async blaming<T>(suspects: readonly Suspect[], work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw error instanceof SparkError ? translated(error, suspects) : error;
    }
  }
}
