import { isDeepStrictEqual } from "node:util";
import { sameName } from "../../data/types.js";
import type { Value } from "../../data/values.js";
import { FirnError, failure } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql } from "../../dialect/spark-text.js";
import type { View } from "../../engines/engine.js";
import type { CursorIncrement } from "../../plan/input.js";
import { ask, derive, type JobContext } from "../job-context.js";
import { Cursor, findColumn, isBefore } from "./cursor.js";
import {
  type Fingerprints,
  fingerprintSql,
  fingerprintsOf,
  type Identity,
  identityOf,
  matchRows,
} from "./fingerprints.js";
import type { Window, Windowing, WindowRequest } from "./window.js";

/**
 * Every row below `floor` counts as loaded. From there up to `greatest` rows may still arrive, so the loaded ones
 * are known by their fingerprints.
 */
interface CursorState {
  readonly column?: string;
  readonly greatest?: string;
  readonly floor?: string;
  /** The rows at the floor count as loaded too: the user has set it. */
  readonly floorLoaded?: boolean;
  readonly identity?: Identity;
  /** Each run's rows at or above its floor, kept until the floor has passed them all. */
  readonly loaded: readonly { readonly upTo: string; readonly rows: Fingerprints }[];
  /** The loaded rows that have no cursor. */
  readonly nulls?: Fingerprints;
}

/** The window's upper edge, with exactly the rows that it took there, so that later arrivals cannot join it. */
interface CursorBounds {
  readonly next: CursorState;
  readonly edge: Fingerprints;
}

type Request = WindowRequest<CursorState, CursorBounds>;

const DAY_MICROS = 86_400_000_000n;

async function backfill(
  { context: { session }, given }: Request,
  cursor: Cursor,
  whole: View,
): Promise<Window<CursorState, CursorBounds>> {
  const [from, to] = [given?.get("from"), given?.get("to")];
  for (const bound of [from, to]) if (bound !== undefined) await cursor.parse(session, bound);
  const conditions = [
    from === undefined ? sql`true` : sql`${cursor.sql} >= ${cursor.literal(from)}`,
    to === undefined ? sql`true` : sql`${cursor.sql} < ${cursor.literal(to)}`,
  ];
  const view = await derive(session, sql`SELECT * FROM whole WHERE ${joined(conditions, " AND ")}`, { whole }, true);
  const next = { loaded: [] };
  return { view, bounds: { next, edge: "" }, shown: { from: from ?? null, to: to ?? null }, next: async () => next };
}

/** The greatest cursor among `candidates`, after dealing with those that have none. */
async function survey(
  context: JobContext,
  increment: CursorIncrement,
  cursor: Cursor,
  candidates: View,
): Promise<Value> {
  const { session, problems, settings } = context;
  const query = sql`SELECT max(${cursor.sql}), count(*) - count(${cursor.sql}) FROM candidates`;
  const [[greatest = null, nulls] = []] = await ask(session, query, { candidates });
  const { name, at } = increment.cursor;
  const message = `the cursor "${name}" is null or unreadable in ${plural(Number(nulls), "row")}`;
  if (nulls && increment.nulls === "skip") problems.warn("null-cursor", `${message}, which are not loaded`, { at });
  if (nulls && increment.nulls === "fail") {
    throw new FirnError("data", "null-cursor", message, {
      at,
      hint: 'mend them, or set "nulls: skip" or "nulls: load"',
    });
  }
  if (cursor.type.kind.startsWith("timestamp") && (greatest as bigint) > settings.now + DAY_MICROS) {
    problems.warn(
      "future-cursor",
      `the cursor "${name}" reaches ${cursor.text(greatest)}: earlier rows will count as loaded`,
      {
        at,
        hint: "if that value is a mistake, go back with: firn state set FILE cursor=VALUE",
      },
    );
  }
  return greatest;
}

/** The state once `greatest` has been read, but for the fingerprints of the new rows. */
async function advance({ session }: JobContext, cursor: Cursor, state: CursorState, seen: Value): Promise<CursorState> {
  const parse = async (value?: string): Promise<Value> => (value === undefined ? null : cursor.parse(session, value));
  const [before, floorBefore] = [await parse(state.greatest), await parse(state.floor)];
  const greatest = before !== null && (seen === null || isBefore(seen, before)) ? before : seen;
  if (greatest === null) return state;
  // The floor never falls, not even for a longer look-back: the fingerprints below it are gone.
  const lookBack = cursor.lookBackFrom(greatest);
  const rises = floorBefore === null || isBefore(floorBefore, lookBack);
  const floor = rises ? lookBack : floorBefore;
  // Runs are in order, so the ones to forget come first.
  const loaded = [...state.loaded];
  while (loaded[0] && isBefore(await parse(loaded[0].upTo), floor)) loaded.shift();
  return {
    ...state,
    greatest: cursor.text(greatest),
    floor: cursor.text(floor),
    floorLoaded: rises ? undefined : state.floorLoaded,
    loaded,
  };
}

async function take(increment: CursorIncrement, request: Request): Promise<Window<CursorState, CursorBounds>> {
  const { context, resumed } = request;
  const { session } = context;
  const whole = await request.open();
  const cursor = new Cursor(increment, whole.columns);
  if (request.given) return backfill(request, cursor, whole);
  const state: CursorState = request.state ?? { floor: increment.start, loaded: [] };
  if (state.column !== undefined && !sameName(state.column, cursor.column.name)) {
    throw failure("state-mismatch", `the load has followed the cursor "${state.column}" so far`, {
      at: increment.cursor.at,
      hint: "say where the new one starts with: firn state set FILE cursor=VALUE",
    });
  }
  if (state.floor !== undefined) await cursor.parse(session, state.floor);

  const compared = (operator: SourceText, value: string | undefined, otherwise: SourceText): SourceText =>
    value === undefined ? otherwise : sql`${cursor.sql} ${operator} ${cursor.literal(value)}`;
  const isNull = sql`${cursor.sql} IS NULL`;
  const orNull = (condition: SourceText): SourceText => sql`(${condition} OR ${isNull})`;
  const select = (rows: View, condition: SourceText): Promise<View> =>
    derive(session, sql`SELECT * FROM candidates WHERE ${condition}`, { candidates: rows }, true);
  const keyColumns = increment.key && [cursor.column, ...increment.key.map((key) => findColumn(whole.columns, key))];
  const wanted = identityOf(keyColumns ?? whole.columns);
  const identity = state.identity ?? resumed?.next.identity ?? wanted;
  const fingerprint = fingerprintSql(identity, whole.columns);

  const candidates = await select(
    whole,
    orNull(compared(state.floorLoaded ? sql`>` : sql`>=`, state.floor, sql`true`)),
  );
  const reached =
    resumed?.next ?? (await advance(context, cursor, state, await survey(context, increment, cursor, candidates)));
  const upToEdge = compared(sql`<=`, reached.greatest, sql`false`);
  const reachable = await select(candidates, increment.nulls === "load" ? orNull(upToEdge) : upToEdge);
  let view = reachable;
  const known = state.loaded.map(({ rows }) => rows).join("") + (state.nulls ?? "");
  if (known) {
    const where = orNull(compared(sql`<=`, state.greatest, sql`false`));
    view = await matchRows(session, view, { fingerprint, where, known, keep: "unknown" });
  }

  const atEdge = compared(sql`>=`, reached.floor, sql`false`);
  let bounds = resumed;
  if (bounds) {
    view = await matchRows(session, view, { fingerprint, where: orNull(atEdge), known: bounds.edge, keep: "known" });
  } else {
    const printsOf = async (rows: View, by: Identity): Promise<[edge: Fingerprints, nulls: Fingerprints]> => {
      const print = fingerprintSql(by, whole.columns);
      const nulls = increment.nulls === "load" ? await fingerprintsOf(session, rows, print, isNull) : "";
      return [await fingerprintsOf(session, rows, print, atEdge), nulls];
    };
    const fresh = await printsOf(view, identity);
    // With other columns or another key, the loaded rows are known afresh: this window loads all that it can reach.
    const renews = !isDeepStrictEqual(identity, wanted) && (increment.nulls === "load" || !state.nulls);
    const [rows, nulls] = renews ? await printsOf(reachable, wanted) : fresh;
    const kept = renews ? { loaded: [], nulls: "" } : reached;
    const loaded = [
      ...kept.loaded,
      ...(rows && reached.greatest !== undefined ? [{ upTo: reached.greatest, rows }] : []),
    ];
    const next = { ...reached, column: cursor.column.name, loaded, nulls: (kept.nulls ?? "") + nulls || undefined };
    const nextIdentity = loaded.length === 0 && !next.nulls ? undefined : renews ? wanted : identity;
    bounds = { edge: fresh.join(""), next: { ...next, identity: nextIdentity } };
  }
  const { next } = bounds;
  return { view, bounds, shown: { from: state.floor ?? null, to: next.greatest ?? null }, next: async () => next };
}

export function cursorWindowing(increment: CursorIncrement): Windowing<CursorState, CursorBounds> {
  return {
    kind: "cursor",
    remembers: true,
    catchesUp: true,
    bounds: ["from", "to"],
    settable: ["cursor"],
    take: (request) => take(increment, request),
    show: ({ greatest, floor }) => ({ cursor: greatest ?? null, "next run reads from": floor ?? null }),
    set: (state, values) => {
      const cursor = values.get("cursor");
      const nulls = state?.nulls && { nulls: state.nulls, identity: state.identity };
      return { greatest: cursor, floor: cursor, floorLoaded: true, loaded: [], ...nulls };
    },
  };
}
