import type { Row } from "../../data/values.js";
import { depotAddress } from "../../depots/address.js";
import { formatOf } from "../../depots/format.js";
import type { Place, StoragePlace } from "../../depots/place.js";
import { hasCode } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { Problems, throwFirstError } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { relationsOf } from "../../dialect/index.js";
import { collect, type View } from "../../engines/engine.js";
import { datasetNamed } from "../../engines/table-names.js";
import type { Dataset } from "../../inputs/reader.js";
import type { Target } from "../../outputs/writer.js";
import type { Address } from "../../plan/address.js";
import { choiceOption, type Options, textOption } from "../../plan/options.js";
import type { Program } from "../../plan/procedure.js";
import { sparkSql } from "../../plan/sql.js";
import { DataFrame, type FileChange, type Frames, type Writing } from "../../steps/library/host.js";
import type { Storage } from "../../storage/storage.js";
import { outputResult } from "../publish.js";
import { elapsedSince, type JobRecord, type OutputResult } from "../result.js";
import type { Setup } from "../setup.js";
import type { EarlierWrites } from "./earlier-writes.js";
import type { SharedSession } from "./shared-session.js";
import type { TempViews } from "./temp-views.js";

/** One attempt at one procedure. */
export interface Attempt {
  readonly record: JobRecord;
  readonly problems: Problems;
  /** What earlier attempts have published. It is not written again. */
  readonly published: readonly OutputResult[];
}

export interface Surroundings extends Attempt {
  readonly program: Program;
  readonly setup: Setup;
  readonly shared: SharedSession;
  readonly earlier: EarlierWrites;
}

/** The shared session, as the step `name` uses it. */
export class StepFrames implements Frames {
  constructor(
    private readonly around: Surroundings,
    readonly views: TempViews,
    private readonly name: string,
    private readonly at: Position,
  ) {}

  place(address: string | Address): Place {
    const { setup, program } = this.around;
    return setup.depots.resolve(
      typeof address === "string" ? { kind: "text", text: address } : address,
      program.folder,
    );
  }

  table(name: string): Place {
    const parts = name.split(".").map((part) => part.replace(/^`(.*)`$/, "$1"));
    const defaults = [textOption(this.conf, "spark.sql.defaultCatalog") ?? "spark_catalog", "default"];
    // Spark's own catalog ignores case.
    const own = parts.length < 3 ? parts.map((part) => part.toLowerCase()) : parts;
    const [depot = "", collection = "", ...path] = [...defaults.slice(0, Math.max(0, 3 - parts.length)), ...own];
    return this.around.setup.depots.inDepot(depotAddress(depot, collection, path));
  }

  async read(given: Omit<Dataset, "at">): Promise<DataFrame> {
    const { setup, shared, record, earlier } = this.around;
    earlier.noteRead(given.place);
    const dataset = { ...given, options: this.placed(given.options), at: this.at };
    await this.check((problems) => setup.engine.checkDataset(dataset, problems));
    const view = await shared.reading([dataset.place], (session) => session.read(dataset));
    const snapshotId = shared.session.statistics(view)?.snapshotId?.toString();
    record.inputs.push({ name: this.name, address: dataset.place.label, format: dataset.format, snapshotId });
    return new DataFrame(view);
  }

  async write({ view }: DataFrame, writing: Writing): Promise<void> {
    const { setup, shared, record, earlier } = this.around;
    const target = this.targetOf(writing);
    if (earlier.take(this.name, target.place)) return;
    earlier.assertMayChange(target.place);
    const start = performance.now();
    await this.check((problems) => setup.engine.checkTarget(target, problems));
    const result = await shared.write(target, view);
    record.outputs.push(outputResult(target, result, elapsedSince(start)));
  }

  async query(query: SourceText, frames: Readonly<Record<string, DataFrame>> = {}, once = false): Promise<DataFrame> {
    const named = [...this.views.all(), ...Object.entries(frames)];
    const scope = new Map(named.map(([name, { view }]) => [name.toLowerCase(), view]));
    const { shared, setup, earlier } = this.around;
    const relations = relationsOf(query, "spark");
    for (const { parts } of relations) {
      const name = parts.join(".").toLowerCase();
      const table = parts.length < 3 && !scope.has(name) ? await this.tableIfAny(name) : undefined;
      if (table) scope.set(name, table);
    }
    // Spark fixes random values when the query is made, so that all its readers see the same ones.
    const options = { at: this.at, shared: once || shared.isVolatile(query.text) };
    const tables = relations.filter(({ parts }) => parts.length > 2).map((name) => datasetNamed(name, setup.depots));
    const places = tables.map(({ place }) => place);
    for (const place of places) earlier.noteRead(place);
    // A file's name is no column of its view, so a query that asks for it goes back to the files.
    const reopened = /input_file_name/i.test(query.text)
      ? relations.flatMap(({ parts }) => scope.get(parts.join(".").toLowerCase()) ?? [])
      : [];
    const view = await shared.reading(places, (session) => session.define(sparkSql(query), scope, options), reopened);
    return new DataFrame(view);
  }

  rows({ view }: DataFrame): Promise<Row[]> {
    return this.around.shared.use((session) => collect(session, view));
  }

  keep({ view }: DataFrame): void {
    this.around.shared.session.persist(view);
  }

  release({ view }: DataFrame): Promise<void> {
    return this.around.shared.release(view);
  }

  withFiles<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T> {
    this.around.earlier.noteRead(place);
    return this.around.shared.withFiles(place, work);
  }

  replacing<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T> {
    this.around.earlier.assertMayChange(place);
    return this.around.shared.replacing(place, work);
  }

  async publish(place: StoragePlace, work: () => Promise<FileChange>): Promise<FileChange> {
    const done = this.around.earlier.take(this.name, place);
    if (done) return done;
    const start = performance.now();
    const change = await work();
    const durationMs = elapsedSince(start);
    this.around.record.outputs.push({ name: this.name, address: place.label, ...change, rows: 0, durationMs });
    return change;
  }

  private get conf(): Options {
    return this.around.setup.conf(this.around.program.conf);
  }

  private placed(options: Options): Options {
    return options.map((option) => ({ ...option, at: this.at }));
  }

  private async tableIfAny(name: string): Promise<View | undefined> {
    try {
      const place = this.table(name);
      return (await this.read({ place, format: formatOf(place), options: [] })).view;
    } catch (error) {
      if (hasCode(error, "missing-table", "missing-file", "unknown-depot", "bad-address")) return undefined;
      throw error;
    }
  }

  private async check(find: (problems: Problems) => Promise<void>): Promise<void> {
    const found = new Problems((problem) => problem.severity === "warning" && this.around.problems.add(problem));
    await find(found);
    throwFirstError(found);
  }

  private targetOf({ place, format, mode, options, partitionBy, sortBy }: Writing): Target {
    const { at } = this;
    const overwrites = choiceOption(this.conf, "spark.sql.sources.partitionOverwriteMode", ["static", "dynamic"]);
    return {
      place,
      format,
      output: {
        view: { name: this.name, at },
        afterSteps: 0,
        address: { kind: "text", text: place.label, at },
        format,
        mode,
        sort: sortBy.map((name) => ({ column: { name, at }, descending: false })),
        partitionBy: partitionBy.map((name) => ({ name, at })),
        table: { properties: [], dynamicOverwrite: overwrites === "dynamic", mergeSchema: false },
        labels: { tags: [], columnTags: [] },
        options: this.placed(options),
        assertions: [],
        systemColumn: false,
        at,
      },
    };
  }
}
