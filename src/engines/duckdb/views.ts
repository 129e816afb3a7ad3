import { ALL_ROWS, allOf, anyOf, mapTests, NO_ROWS, type Predicate } from "../../data/predicate.js";
import type { Field } from "../../data/types.js";
import type { Database } from "../../database/database.js";
import type { Origin, Source } from "../../database/source.js";
import { located } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Read, Translation } from "../../dialect/contract.js";
import { slots } from "../../dialect/duckdb-text.js";
import type { ViewOptions } from "../engine.js";
import { evaluate } from "./constants.js";

export type Query = Omit<Translation<LocalView>, "lineage"> & Partial<Pick<Translation<LocalView>, "lineage">>;

export interface LocalView {
  /** The name of its CTE in any statement that reads it. */
  readonly sql: string;
  readonly columns: readonly Field[];
  readonly body: Source | Query;
  /** Greater than that of every view it reads. */
  readonly rank: number;
  readonly at?: Position;
  keep: boolean;
  /** The table that holds its rows, once they are kept. */
  table?: Promise<string>;
}

/**
 * A session's views. None exists inside DuckDB: each statement is composed afresh, with a CTE for every view it
 * reaches, so that each source is asked only for the rows that this statement's filters let through.
 */
export class Views {
  private count = 0;
  private readonly filters = new WeakMap<Read<LocalView>, Predicate>();

  constructor(private readonly database: Database) {}

  add(body: Source | Query, { shared, at }: ViewOptions = {}): LocalView {
    const sql = this.database.freshName("view");
    const view: LocalView = { sql, columns: body.columns, body, rank: ++this.count, at, keep: false };
    view.keep = shared === true && !rereads(view);
    return view;
  }

  async release(view: LocalView): Promise<void> {
    if (!isRepeatable(view)) return;
    const table = await view.table;
    view.keep = false;
    view.table = undefined;
    if (table) await this.database.run(`DROP TABLE ${table}`);
  }

  asSource(view: LocalView): Source {
    const own = "scan" in view.body ? view.body : undefined;
    return {
      pieces: view.keep ? undefined : own?.pieces,
      description: own?.description,
      columns: view.columns,
      origins: originsOf(view),
      costly: !view.keep && isCostly(view),
      scan: (filter) => this.select(view, filter),
    };
  }

  /** A statement for the view's rows, or at least those that meet `filter`. Kept views on the way are computed. */
  select(view: LocalView, filter: Predicate = ALL_ROWS): Promise<string> {
    return this.compose(view, filter, (reached) => (reached.keep ? this.keptRows(reached) : undefined));
  }

  /** Like `select`, but computes nothing: kept views stand as they would be computed. */
  outline(view: LocalView): Promise<string> {
    return this.compose(view, ALL_ROWS, () => undefined);
  }

  private async keptRows(view: LocalView): Promise<string> {
    view.table ??= located(view.at, async () => {
      const table = this.database.freshName("kept");
      const rows = await this.compose(view, ALL_ROWS, (reached) =>
        reached.keep && reached !== view ? this.keptRows(reached) : undefined,
      );
      await this.database.run(`CREATE TABLE ${table} AS ${rows}`);
      return table;
    });
    return `FROM ${await view.table}`;
  }

  private async compose(
    root: LocalView,
    filter: Predicate,
    substitute: (view: LocalView) => Promise<string> | undefined,
  ): Promise<string> {
    const wanted = new Map([[root, filter]]);
    const used = new Map([[root, new Set(root.columns.keys())]]);
    const definitions: string[] = [];
    // Highest rank first: a view is defined only when all its readers have said which rows they want.
    while (wanted.size > 0) {
      const [view, rows] = [...wanted].reduce((a, b) => (a[0].rank > b[0].rank ? a : b));
      wanted.delete(view);
      const { body } = view;
      let query = await substitute(view);
      if (query === undefined && "scan" in body) query = await located(view.at, () => body.scan(rows, used.get(view)));
      else if (query === undefined && "reads" in body) {
        query = body.sql;
        for (const read of body.reads) {
          const needed = allOf([await this.filterOf(read), throughCopies(rows, read.copies)]);
          wanted.set(read.relation, anyOf([wanted.get(read.relation) ?? NO_ROWS, needed]));
          used.set(read.relation, new Set([...(used.get(read.relation) ?? []), ...columnsRead(read, used.get(view))]));
        }
      }
      definitions.unshift(`${view.sql}${slots(view.columns)} AS NOT MATERIALIZED (${query}\n)`);
    }
    return `WITH ${definitions.join(",\n")}\nSELECT * FROM ${root.sql}`;
  }

  private async filterOf(read: Read<LocalView>): Promise<Predicate> {
    const filter = this.filters.get(read) ?? (await evaluate(read.filter, this.database)) ?? ALL_ROWS;
    this.filters.set(read, filter);
    return filter;
  }
}

/** The positions of the relation's columns on which these result columns depend. */
function columnsRead({ relation, uses }: Read<LocalView>, results: ReadonlySet<number> | undefined): number[] {
  return [...relation.columns.keys()].filter((index) => {
    const use = uses?.[index] ?? "always";
    return use === "always" || (use !== "never" && results?.has(use));
  });
}

function throughCopies(filter: Predicate, copies: ReadonlyMap<string, string>): Predicate {
  return mapTests(filter, (test) => {
    const [name = "", ...members] = test.column;
    const original = copies.get(name);
    return original === undefined ? ALL_ROWS : { ...test, column: [original, ...members] };
  });
}

/** Whether computing `view` would run a body that passes `test`. Kept views are not computed again. */
function reaches(view: LocalView, test: (body: Source | Query) => boolean, seen = new Set<LocalView>()): boolean {
  if (seen.has(view)) return false;
  seen.add(view);
  const reads = "reads" in view.body ? view.body.reads : [];
  return test(view.body) || reads.some(({ relation }) => !relation.keep && reaches(relation, test, seen));
}

function originsOf(view: LocalView): Origin[] {
  const reached = new Set([view]);
  for (const { body } of reached) for (const { relation } of "reads" in body ? body.reads : []) reached.add(relation);
  return [...reached].flatMap(({ body }) => ("scan" in body && body.origins) || []);
}

/** Whether reading `view` once more costs little, and gives the same rows. */
export function rereads(view: LocalView): boolean {
  return view.keep || (!isCostly(view) && isRepeatable(view));
}

function isCostly(view: LocalView): boolean {
  return reaches(view, (body) => body.costly);
}

function isRepeatable(view: LocalView): boolean {
  return !reaches(view, (body) => "deterministic" in body && !body.deterministic);
}
