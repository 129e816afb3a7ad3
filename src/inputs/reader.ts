import type { Field } from "../data/types.js";
import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import type { Place } from "../depots/place.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import type { PositionIncrement } from "../plan/input.js";
import type { Options } from "../plan/options.js";

/** An input with its address, format and schema settled. */
export interface Dataset {
  readonly place: Place;
  readonly format: string;
  readonly options: Options;
  readonly schema?: readonly Field[];
  /** In place of `schema`: where it is in the topic's schema registry. */
  readonly registered?: { readonly subject?: string; readonly id?: number };
  /** If there is a table at `of`, its `snapshots`, `files` or the like are meant, and not what is at `place`. */
  readonly metadataTable?: { readonly name: string; readonly of: Place };
  /** Read only what is new. The source then says how far it reaches, as `Source.position`. */
  readonly range?: Range;
  readonly at?: Position;
}

/** Positions are JSON data that only the reader understands. */
export interface Range {
  readonly by: PositionIncrement["by"];
  readonly onChange: PositionIncrement["onChange"];
  /** Where the last run stopped. */
  readonly after?: unknown;
  /** Stop here, instead of at the present end. */
  readonly upTo?: unknown;
  /** Without `upTo`: take at most so many files or offsets, and none beyond `horizon`, which is a `Progress.end`. */
  readonly limit?: number;
  readonly horizon?: unknown;
  /** Given when the range is a window of a load. */
  readonly journal?: Journal;
  /** Given in an endless stream: opens something once, and closes it when the stream stops. */
  keepOpen?<T extends Closable>(open: () => T | Promise<T>): Promise<T>;
}

export interface Closable {
  close(): Promise<void>;
}

/** Durable room beside a load's state, for a source that cannot be asked for the same rows twice. */
export interface Journal {
  /** The rows of the window that is being taken. They are removed when it is finished. */
  readonly window: Pages;
  /** What has been received, for a later window to take. */
  readonly received: Pages;
}

/** JSON documents by number. */
export interface Pages {
  /** In ascending order. */
  numbers(): Promise<number[]>;
  read<T>(number: number): Promise<T | undefined>;
  write(number: number, page: object): Promise<void>;
  remove(number: number): Promise<void>;
}

export interface Reader {
  /** The kind of `Dataset.range` that it honours. */
  readonly ranges?: Range["by"];
  /** Reports what is wrong with the options, without reading data or opening a connection. */
  check?(dataset: Dataset, problems: Problems): void;
  /** Fixes what will be read (the files, the snapshot), so that later changes do not show. */
  open(dataset: Dataset, workspace: Workspace): Promise<Source>;
}
