import type { Scope, View } from "../../engines/engine.js";
import type { Range } from "../../inputs/reader.js";
import type { JobContext } from "../job-context.js";

/** What a run is given to find one input's new rows. `State` and `Bounds` are JSON data. */
export interface WindowRequest<State, Bounds> {
  readonly context: JobContext;
  /** The views that are defined so far. */
  readonly scope: Scope;
  /** Opens the whole input, or a range of it. */
  open(options?: { readonly shared?: boolean; readonly range?: Pick<Range, "after" | "upTo"> }): Promise<View>;
  /** Where the last run stopped. Absent on a first run. */
  readonly state?: State;
  /** The bounds that an unfinished run took, which must be taken again. */
  readonly resumed?: Bounds;
  /** The bounds that the user asks for in a backfill, by the names in `settable`. */
  readonly given?: ReadonlyMap<string, string>;
}

export interface Window<State, Bounds> {
  readonly view: View;
  readonly bounds: Bounds;
  /** The bounds as people see them. */
  readonly shown: Readonly<Record<string, string | null>>;
  /** Where the next run starts. `scope` holds all of the job's views. */
  next(scope: Scope): Promise<State>;
}

/** One way to find an input's new rows. */
export interface Windowing<State = unknown, Bounds = unknown> {
  /** Stored with the state, which means nothing to another kind. */
  readonly kind: string;
  /** False for a fixed filter, which is the same on every run. */
  readonly remembers: boolean;
  /** A window reaches up to the present, so there may be more to load after an old one is finished. */
  readonly catchesUp: boolean;
  /** The names that a backfill can give values for. */
  readonly bounds: readonly string[];
  /** The names that `firn state set` can give values for. */
  readonly settable: readonly string[];
  take(request: WindowRequest<State, Bounds>): Promise<Window<State, Bounds>>;
  show(state: State): Record<string, string | null>;
  set(state: State | undefined, values: ReadonlyMap<string, string>): State;
}
