import { type Field, typeName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Place, StoragePlace } from "../../depots/place.js";
import { invalid } from "../../diagnostics/errors.js";
import type { Log } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { View } from "../../engines/engine.js";
import type { Dataset } from "../../inputs/reader.js";
import type { Address } from "../../plan/address.js";
import type { Output } from "../../plan/output.js";
import type { Storage } from "../../storage/storage.js";
import type { ColumnInfo } from "../../udf/user/api.js";

/** Rows that are computed only when a step needs them. */
export class DataFrame {
  /** @param qualifiers For each column, the alias of the side of a join that it came from. */
  constructor(
    readonly view: View,
    readonly qualifiers: readonly (string | undefined)[] = [],
  ) {}

  get fields(): readonly Field[] {
    return this.view.columns;
  }

  get columns(): ColumnInfo[] {
    return this.fields.map(({ name, type }) => ({ name, type: typeName(type) }));
  }

  toJSON(): never {
    throw invalid("bad-argument", "a data frame cannot be turned into text or JSON");
  }
}

/** A step's value, together with its named values. */
export class Outcome {
  constructor(
    readonly value: unknown,
    readonly named?: Readonly<Record<string, unknown>>,
  ) {}
}

export type Writing = Pick<Output, "mode" | "options"> & {
  readonly place: Place;
  readonly format: string;
  readonly partitionBy: readonly string[];
  readonly sortBy: readonly string[];
};

/** What a step did to files without writing rows. */
export interface FileChange {
  readonly operation: string;
  readonly format: string;
  readonly files: number;
  readonly bytes: number;
}

/** Temporary views, by name in any case. */
export interface NamedFrames {
  get(name: string): DataFrame | undefined;
  /** Without a data frame, drops the view. */
  set(name: string, frame: DataFrame | undefined): void;
}

/** The session that a program's procedures share, as one step sees it. */
export interface Frames {
  place(address: string | Address): Place;
  /** `TABLE`, `DATABASE.TABLE` or `DEPOT.COLLECTION.TABLE`. */
  table(name: string): Place;
  read(dataset: Omit<Dataset, "at">): Promise<DataFrame>;
  write(frame: DataFrame, writing: Writing): Promise<void>;
  /** Spark SQL over `frames`, the temporary views and the tables. With `once`, all readers see the same rows. */
  query(query: SourceText, frames?: Readonly<Record<string, DataFrame>>, once?: boolean): Promise<DataFrame>;
  rows(frame: DataFrame): Promise<Row[]>;
  keep(frame: DataFrame): void;
  release(frame: DataFrame): Promise<void>;
  readonly views: NamedFrames;
  withFiles<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T>;
  /** As `withFiles`, for work that changes or removes files: data frames that read them keep their rows. */
  replacing<T>(place: StoragePlace, work: (storage: Storage) => Promise<T>): Promise<T>;
  /** Makes a change and records it as an output, unless an earlier attempt has made it. */
  publish(place: StoragePlace, work: () => Promise<FileChange>): Promise<FileChange>;
}

export type MessageKind = "error" | "pause" | "warn";

/** What a step can reach while it runs. */
export interface Host {
  readonly frames: Frames;
  readonly variables: ReadonlyMap<string, unknown>;
  readonly log: Log;
  warn(code: string, message: string, hint?: string): void;
  /** Is acted on when the routine ends. */
  post(kind: MessageKind, message: string): void;
  /** The value of an expression in the format's own syntax. */
  evaluate(text: string): Promise<unknown>;
  credential(name: string): Promise<unknown>;
  /** The step does not end before this work, which users' code has started and may not wait for. */
  track<T>(work: Promise<T>): Promise<T>;
  /** Runs a library step. */
  call(name: string, args: Readonly<Record<string, unknown>>): Promise<Outcome>;
}
