import type { MaintainedTable } from "../../actions/registry.js";
import type { MaintenanceResult } from "../../actions/result.js";
import type { Field } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Progress } from "../../database/source.js";
import type { Place } from "../../depots/place.js";
import { FirnError, invalid, located } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../../dialect/contract.js";
import type { Dataset } from "../../inputs/reader.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Maintenance } from "../../plan/action.js";
import { type Sql, sparkSql } from "../../plan/sql.js";
import { wholeNumber } from "../../storage/s3/settings.js";
import { StorageSession } from "../../storage/session.js";
import { DuckdbSession } from "../duckdb/session.js";
import type { Lineage, ReadStatistics, Session, SessionOptions, StagedOutput, ViewOptions } from "../engine.js";
import { NamedTables } from "../named-tables.js";
import { stagedOutput } from "../staged-output.js";
import { Buckets } from "./buckets.js";
import type { Cluster } from "./cluster.js";
import { Client, SparkError } from "./connect/client.js";
import { query } from "./connect/protocol.js";
import type { Remote } from "./connect/remote.js";
import { localRelation } from "./connect/results.js";
import { isAnalysis, translated } from "./errors.js";
import { readerFor, writerFor } from "./formats.js";
import { checkProperty, defaultProperties, sessionProperties } from "./properties.js";
import { analysed, type Parsed, parsed } from "./queries.js";
import { forSpark } from "./statement.js";
import { isCostly, isRepeatable, type RemoteView, Views } from "./views.js";

type RemoteScope = ReadonlyMap<string, RemoteView>;
type Bound = Map<Parsed["references"][number]["name"], RemoteView>;

const PATIENCE_KEY = "firn.spark.reconnect-seconds";
const DEFAULT_PATIENCE_SECONDS = 60;

export class SparkSession implements Session {
  private readonly views: Views;
  private readonly storage: StorageSession;
  private readonly named: NamedTables<RemoteView>;
  private readonly opened: RemoteView[] = [];
  private settings: SqlSettings;

  private constructor(
    private readonly client: Client,
    /** For metadata. */
    private readonly local: DuckdbSession,
    private readonly buckets: Buckets,
    private readonly options: SessionOptions,
  ) {
    this.views = new Views(client, options.log);
    this.settings = options.settings;
    this.storage = new StorageSession({ conf: () => this.settings.conf, signal: options.signal });
    this.named = new NamedTables(this, options.depots);
  }

  static async open(remote: Remote, options: SessionOptions): Promise<SparkSession> {
    const { signal, onProgress, settings } = options;
    const buckets = await Buckets.of(options);
    const seconds = wholeNumber(PATIENCE_KEY, settings.conf.get(PATIENCE_KEY)) ?? DEFAULT_PATIENCE_SECONDS;
    const client = await Client.open(remote, { signal, onProgress, patienceMs: seconds * 1000 });
    let local: DuckdbSession | undefined;
    try {
      local = await DuckdbSession.open({ ...options, driver: { cores: 1 }, executor: {}, onProgress: undefined });
      const session = new SparkSession(client, local, buckets, options);
      await client.configure(defaultProperties());
      await session.configure(settings);
      await client.configure(buckets.properties(settings.conf));
      return session;
    } catch (error) {
      await local?.close();
      await client.close();
      throw error instanceof SparkError ? translated(error, []) : error;
    }
  }

  async read(dataset: Dataset, options: ViewOptions = {}): Promise<RemoteView> {
    const { place, at = options.at } = dataset;
    const view = await located(at, () =>
      this.within(place, async () => (await readerFor(dataset)).open(dataset, this.cluster(new Map()))),
    );
    const location = place.kind === "storage" ? place.location : undefined;
    this.opened.push(Object.assign(view, { at, location, lineage: { dataset: place.label } }));
    return this.shared(view, options);
  }

  define(written: Sql, scope: RemoteScope, options: ViewOptions = {}): Promise<RemoteView> {
    return located(options.at, async () => {
      const extensions = options.builtInsOnly ? undefined : this.options.extensions;
      const { source, references } = parsed(written, extensions);
      const bound = await this.bind({ source, references }, scope);
      const { text, readsClock } = this.rewritten({ source, references }, bound, []);
      const analysis = analysed(written.source, {
        settings: this.settings,
        extensions,
        relation: (name) => {
          const view = this.named.find(name, scope);
          return { sql: view.name, columns: view.columns, view };
        },
      });
      const known = analysis instanceof FirnError ? undefined : analysis;
      const input = query(text.text);
      const names = readsClock ? known?.columns.map(({ name }) => name) : undefined;
      const columns = known?.lineage.map((origins) =>
        origins.map(({ relation, column }) => ({ relation: relation.view, column })),
      );
      const facts = {
        text,
        shown: source.text,
        at: options.at,
        reads: [...new Set(bound.values())],
        lineage: { columns },
      };
      try {
        const nature = { varies: !known?.deterministic, costly: known?.costly ?? true };
        return this.shared(
          await this.views.attempt(names ? { renamed: { input, names } } : input, { ...facts, ...nature }),
          options,
        );
      } catch (error) {
        if (!(error instanceof SparkError)) throw error;
        const theirs = translated(error, [facts]);
        // Where both find fault, firn's error is the one that the embedded engine would give.
        const agrees = analysis instanceof FirnError && isAnalysis(error) && analysis.code !== "unsupported";
        throw agrees && (analysis.code !== "unknown-function" || theirs.code === analysis.code) ? analysis : theirs;
      }
    });
  }

  load(columns: readonly Field[], rows: readonly Row[]): Promise<RemoteView> {
    return this.views.add(localRelation(columns, rows));
  }

  persist(view: RemoteView): void {
    view.keep = true;
  }

  unpersist(view: RemoteView): Promise<void> {
    return this.views.release(view);
  }

  rows(view: RemoteView): AsyncIterable<Row[]> {
    return this.views.rows(view);
  }

  sqlOf({ shown }: RemoteView): string | undefined {
    return shown;
  }

  explain(view: RemoteView): Promise<string> {
    return this.views.explain(view);
  }

  lineage({ lineage, reads }: RemoteView): Lineage {
    return { ...lineage, reads: lineage?.dataset ? [] : reads };
  }

  statistics({ statistics }: RemoteView): ReadStatistics | undefined {
    return statistics;
  }

  position({ position }: RemoteView): unknown {
    return position;
  }

  progress({ progress }: RemoteView): Progress | undefined {
    return progress;
  }

  namedSnapshots(): Record<string, string> {
    return this.named.snapshots();
  }

  pinNamed(snapshots: Readonly<Record<string, string>>): void {
    this.named.pin(snapshots);
  }

  forgetNamed(): void {
    this.named.forget();
  }

  async stamps(target: Target): Promise<Stamp[] | undefined> {
    return target.format === "iceberg" ? this.local.stamps(target) : undefined;
  }

  async stage(
    target: Target,
    view: RemoteView,
    scope: RemoteScope,
    options: { audited: boolean },
  ): Promise<StagedOutput> {
    const there = <T>(work: () => T): T => this.within(target.place, work);
    const writer = await writerFor(target);
    const staged = await there(() => writer.stage(target, view, this.cluster(scope), options.audited));
    return stagedOutput(target, staged, there, (rows) => rows, options.audited ? staged.rows : undefined);
  }

  async maintain(operation: Maintenance, table: MaintainedTable, scope: RemoteScope): Promise<MaintenanceResult> {
    this.forgetNamed();
    const { maintain } = await import("./actions.js");
    return this.within(table.place, () => maintain(operation, table, this.cluster(scope)));
  }

  async configure(settings: SqlSettings): Promise<void> {
    const { own, decided } = sessionProperties(settings);
    for (const property of own) {
      const { key, at } = property;
      checkProperty(property);
      await this.client.configure([property]).catch((error: unknown) => {
        if (!(error instanceof SparkError)) throw error;
        if (!/CANNOT_MODIFY|Cannot modify/.test(error.message))
          throw invalid("bad-option", translated(error, []).message, { at });
        this.options.problems.warn("fixed-property", `${key} is fixed when the cluster starts`, { at });
      });
    }
    await this.client.configure(decided);
    await this.local.configure(settings);
    this.settings = settings;
  }

  async close(): Promise<void> {
    await this.client.close();
    await this.local.close();
    await this.storage.close();
  }

  private within<T>(place: Place, work: () => T): T {
    this.buckets.assertReachable(place);
    return this.storage.within(place, work);
  }

  private shared(view: RemoteView, { shared }: ViewOptions): RemoteView {
    view.keep ||= shared === true && (isCostly(view) || !isRepeatable(view));
    return view;
  }

  private async bind({ source, references }: Parsed, scope: RemoteScope): Promise<Bound> {
    const bound: Bound = new Map();
    for (const { name } of references) {
      await this.named.open(name, scope);
      const view = this.named.find(name, scope);
      // Rows that are kept no longer know their files.
      const needsFiles = view.location !== undefined && /input_file_name/i.test(source.text);
      bound.set(name, needsFiles ? await this.views.add(view.relation, view) : view);
    }
    return bound;
  }

  private rewritten(
    { source, references }: Parsed,
    bound: Bound,
    columns: readonly Field[],
  ): ReturnType<typeof forSpark> {
    const all = [...columns, ...[...bound.values()].flatMap((view) => view.columns)].map(({ name }) => name);
    return forSpark(source, {
      settings: this.settings,
      columns: all,
      references,
      nameOf: (name) => bound.get(name)?.name ?? "",
    });
  }

  private cluster(scope: RemoteScope): Cluster {
    const { views, local, client, opened } = this;
    return {
      views,
      workspace: { ...local.workspace(new Map()), origins: opened.flatMap(({ origins = [] }) => origins) },
      configure: (properties) => client.configure(properties),
      expression: async (written, columns) => {
        const expression = parsed(sparkSql(written), this.options.extensions, "expression");
        const bound = await this.bind(expression, scope);
        return { text: this.rewritten(expression, bound, columns).text, reads: [...bound.values()] };
      },
    };
  }
}
