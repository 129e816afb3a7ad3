import type { MaintainedTable } from "../../actions/registry.js";
import type { MaintenanceResult } from "../../actions/result.js";
import { ALL_ROWS } from "../../data/predicate.js";
import type { Field } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { Database } from "../../database/database.js";
import { raisingAt } from "../../database/errors.js";
import type { Origin, Progress, Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import type { Place } from "../../depots/place.js";
import { located, unsupported } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Flavour, SqlSettings } from "../../dialect/contract.js";
import { predicateOf, relationsOf, translate } from "../../dialect/index.js";
import type { Dataset } from "../../inputs/reader.js";
import type { Stamp, Target } from "../../outputs/writer.js";
import type { Maintenance } from "../../plan/action.js";
import type { RasterStage } from "../../plan/raster.js";
import type { Sql } from "../../plan/sql.js";
import { StorageSession } from "../../storage/session.js";
import type { Kernel } from "../../udf/kernel.js";
import type { Lineage, ReadStatistics, Session, SessionOptions, StagedOutput, ViewOptions } from "../engine.js";
import { NamedTables } from "../named-tables.js";
import { databaseMemory, localResources } from "../resources.js";
import { stagedOutput } from "../staged-output.js";
import { maintainerFor, readerFor, writerFor } from "./connectors.js";
import { evaluate } from "./constants.js";
import { nativeQuery } from "./native-sql.js";
import { pipedSource } from "./piped.js";
import { ownFunctions } from "./user-functions.js";
import { type LocalView, type Query, rereads, Views } from "./views.js";

type LocalScope = ReadonlyMap<string, LocalView>;

export class DuckdbSession implements Session {
  private readonly views: Views;
  private readonly named: NamedTables<LocalView>;
  private readonly addresses = new WeakMap<LocalView, string>();
  private readonly storage: StorageSession;
  private readonly origins: Origin[] = [];
  private settings: SqlSettings;

  private constructor(
    private readonly database: Database,
    private readonly options: SessionOptions,
  ) {
    this.views = new Views(database);
    this.named = new NamedTables(this, options.depots);
    this.settings = options.settings;
    this.storage = new StorageSession({ conf: () => this.settings.conf, signal: options.signal });
  }

  static async open(options: SessionOptions): Promise<DuckdbSession> {
    const { driver, executor, signal, log, onProgress } = options;
    const { threads, memoryBytes: whole } = localResources(driver, executor);
    const memoryBytes = whole && databaseMemory(whole);
    const database = await Database.open({ threads, memoryBytes, signal, log, onProgress });
    return new DuckdbSession(database, options);
  }

  async read(dataset: Dataset, options?: ViewOptions): Promise<LocalView> {
    const source = await located(dataset.at, () =>
      this.storage.within(dataset.place, async () =>
        (await readerFor(dataset)).open(dataset, this.workspace(new Map())),
      ),
    );
    const view = this.views.add(this.placed(source, dataset.place), { at: dataset.at, ...options });
    this.addresses.set(view, dataset.place.label);
    this.origins.push(...(source.origins ?? []));
    return view;
  }

  async define({ dialect, source }: Sql, scope: LocalScope, options: ViewOptions = {}): Promise<LocalView> {
    const query = await located(options.at, async () => {
      if (dialect !== "duckdb") return this.translate(source, dialect, scope, options);
      await this.database.setTimeZone(this.settings.timeZone);
      return nativeQuery(source, scope, this.database, this.options.sealed);
    });
    return this.views.add(options.at ? { ...query, sql: raisingAt(query.sql, options.at) } : query, options);
  }

  async transform(stage: RasterStage, { body }: LocalView, options?: ViewOptions): Promise<LocalView> {
    if ("scan" in body && body.transform) return this.views.add(await body.transform(stage), options);
    throw unsupported(`${stage.kind} on rows that do not come from GeoTIFF files`);
  }

  async load(columns: readonly Field[], rows: readonly Row[]): Promise<LocalView> {
    const table = await this.database.load(
      columns.map((column) => column.type),
      [rows],
    );
    return this.views.add({ columns, costly: false, scan: async () => `FROM ${table}` });
  }

  async pipe(view: LocalView, kernel: Kernel, options?: ViewOptions): Promise<LocalView> {
    return this.views.add(pipedSource(this.views.asSource(view), kernel, this.database), options);
  }

  persist(view: LocalView): void {
    view.keep = true;
  }

  unpersist(view: LocalView): Promise<void> {
    return this.views.release(view);
  }

  rereads(view: LocalView): boolean {
    return rereads(view);
  }

  async *rows(view: LocalView): AsyncIterable<Row[]> {
    yield* this.database.stream(await this.views.select(view));
  }

  sqlOf({ body }: LocalView): string | undefined {
    return "sql" in body ? body.sql : undefined;
  }

  async explain(view: LocalView): Promise<string> {
    const rows = await this.database.rows(`EXPLAIN ${await this.views.outline(view)}`);
    return rows.map((row) => String(row[1]).trimEnd()).join("\n");
  }

  lineage(view: LocalView): Lineage {
    const { body } = view;
    if ("scan" in body) return { dataset: this.addresses.get(view), reads: [] };
    return { reads: body.reads.map(({ relation }) => relation), columns: body.lineage };
  }

  description({ body }: LocalView): Source["description"] {
    return "scan" in body ? body.description : undefined;
  }

  statistics({ body }: LocalView): ReadStatistics | undefined {
    return "scan" in body ? body.statistics?.() : undefined;
  }

  position({ body }: LocalView): unknown {
    return "scan" in body ? body.position : undefined;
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

  progress({ body }: LocalView): Progress | undefined {
    return "scan" in body ? body.progress : undefined;
  }

  malformed({ body, at }: LocalView): LocalView | undefined {
    return "scan" in body && body.malformed ? this.views.add(body.malformed, { at }) : undefined;
  }

  async stamps(target: Target): Promise<Stamp[] | undefined> {
    const writer = await writerFor(target);
    return this.storage.within(target.place, () => writer.stamps?.(target, this.workspace(new Map())));
  }

  async stage(
    target: Target,
    view: LocalView,
    scope: LocalScope,
    options: { audited: boolean },
  ): Promise<StagedOutput> {
    const writer = await writerFor(target);
    const copy = this.views.add(this.views.asSource(view), { at: target.output.at });
    // The checks must see the very rows that are written, whatever a second computation would give.
    copy.keep = options.audited && !view.keep && !writer.rereads?.(target);
    const written = copy.keep ? copy : view;
    const there = <T>(work: () => T): T => this.storage.within(target.place, work);
    const viewOf = (source: Source): LocalView => this.views.add(this.placed(source, target.place));
    const staged = await there(() => writer.stage(target, this.views.asSource(written), this.workspace(scope)));
    const rows = options.audited ? (staged.rows ? viewOf(staged.rows) : written) : undefined;
    return stagedOutput(target, staged, there, viewOf, rows);
  }

  async maintain(operation: Maintenance, table: MaintainedTable, scope: LocalScope): Promise<MaintenanceResult> {
    // The action starts from the table as it is now, and so must a subquery that decides which of its rows go.
    this.forgetNamed();
    const maintainer = await maintainerFor(operation);
    return this.storage.within(table.place, () => maintainer.run(operation, table, this.workspace(scope)));
  }

  async configure(settings: SqlSettings): Promise<void> {
    this.settings = settings;
  }

  async close(): Promise<void> {
    this.database.close();
    await this.storage.close();
  }

  /** A source is scanned from wherever its rows are wanted, which may be a write to another store. */
  private placed(source: Source, place: Place): Source {
    return { ...source, scan: (...wanted) => this.storage.within(place, () => source.scan(...wanted)) };
  }

  private async translate(
    source: SourceText,
    flavour: Flavour,
    scope: LocalScope,
    view: ViewOptions = {},
  ): Promise<Query> {
    for (const name of relationsOf(source, flavour)) await this.named.open(name, scope);
    const own = view.builtInsOnly ? undefined : ownFunctions(this.options.extensions, view);
    const query = translate(source, flavour, {
      extensions: own,
      settings: this.settings,
      relation: (name) => {
        const found = this.named.find(name, scope);
        const named = /input_file_name/i.test(source.text) && "scan" in found.body && found.body.withFileName?.();
        return named ? this.views.add(named, { at: found.at }) : found;
      },
    });
    for (const used of own?.functions.values() ?? []) {
      if (query.sql.includes(`${used.sqlName}(`)) await this.database.register(used.sqlName, used);
    }
    return query;
  }

  workspace(scope: LocalScope): Workspace {
    const { database, settings } = this;
    const { runId, log, print, problems, signal } = this.options;
    return {
      database,
      settings,
      runId,
      log,
      print,
      problems,
      signal,
      origins: this.origins,
      compile: async (query, sources) => {
        const widened = new Map(scope);
        for (const [name, source] of Object.entries(sources)) widened.set(name.toLowerCase(), this.views.add(source));
        return this.views.asSource(this.views.add(await this.translate(query, "spark", widened)));
      },
      predicate: async (condition, alias, columns) => {
        const { predicate, exact } = predicateOf(condition, alias, columns, settings, this.options.extensions);
        const evaluated = await evaluate(predicate, database);
        return evaluated ? { predicate: evaluated, exact } : { predicate: ALL_ROWS, exact: false };
      },
    };
  }
}
