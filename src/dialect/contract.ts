import type { Predicate } from "../data/predicate.js";
import type { DataType, Field } from "../data/types.js";
import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";

/** A view or table as a statement names it. */
export interface RelationName {
  /** `orders`, or `depot.collection.dataset`, or that with `.snapshots` and the like. */
  readonly parts: readonly string[];
  readonly asOf?:
    | { readonly kind: "version"; readonly version: string }
    /** A constant Spark SQL expression. */
    | { readonly kind: "timestamp"; readonly expression: SourceText };
  readonly at?: Position;
}

/** A relation's last column, if it has this name, is what `input_file_name()` gives, and no name or `*` reaches it. */
export const FILE_NAME = "firn#file";

export interface Relation {
  /** A DuckDB table name, already quoted. Its columns are bound by position, never by name. */
  readonly sql: string;
  readonly columns: readonly Field[];
}

export interface SqlSettings {
  /** An IANA zone or a fixed offset. */
  readonly timeZone: string;
  readonly ansi: boolean;
  /** What `now()` gives throughout the run, in microseconds since 1970. */
  readonly now: bigint;
  /** Every Spark property that was set, by its name in lower case. */
  readonly conf: ReadonlyMap<string, string>;
  /** The same, as they were written. */
  readonly properties?: readonly { readonly key: string; readonly value: string; readonly at?: Position }[];
}

export interface Environment<R extends Relation> {
  /** Throws `unknown-view` for a name that means nothing. */
  relation(name: RelationName): R;
  readonly settings: SqlSettings;
  readonly extensions?: Extensions;
}

export interface SqlMacro {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly body: SourceText;
}

export interface ExternalFunction {
  /** What DuckDB knows it as. */
  readonly sqlName: string;
  readonly parameters: readonly DataType[];
  readonly returns: DataType;
  readonly volatile?: boolean;
}

/** Users' additions to the language, by name in lower case. */
export interface Extensions {
  readonly macros: ReadonlyMap<string, SqlMacro>;
  readonly functions: ReadonlyMap<string, ExternalFunction>;
  /** Whether a module that has not been run may export this name. */
  mayDefine(name: string): boolean;
}

/** A DuckDB expression that reads no row and always gives the same value. */
export interface Constant {
  readonly sql: string;
  readonly type: DataType;
}

/** Whether a query's result depends on a column. A number means that it is only copied to that result column. */
export type ColumnUse = "always" | "never" | number;

/** One place at which a query reads a relation. */
export interface Read<R extends Relation> {
  readonly relation: R;
  /** The query's result stays the same if rows that fail this are left out of the relation. */
  readonly filter: Predicate<Constant>;
  /**
   * Result columns that are plain copies, by name, each with the relation's name for it, and only those on
   * which a later filter may be applied to the relation as well (so none past a LIMIT or an outer join).
   */
  readonly copies: ReadonlyMap<string, string>;
  /** For each of the relation's columns. When absent, all are needed. */
  readonly uses?: readonly ColumnUse[];
}

export interface Translation<R extends Relation> {
  /** A DuckDB query whose columns have, by position, the DuckDB types of `columns`. */
  readonly sql: string;
  readonly columns: readonly Field[];
  readonly reads: readonly Read<R>[];
  /** False when two runs on the same data may give other rows: `rand()`, `LIMIT`, `first`, `row_number`, float sums. */
  readonly deterministic: boolean;
  /** It joins, groups, sorts or the like, so that keeping its rows is cheaper than computing them twice. */
  readonly costly: boolean;
  /** For each result column, the columns whose values flow into it. */
  readonly lineage: readonly (readonly { readonly relation: R; readonly column: string }[])[];
}

/** What a statement asks for. Each `query` is a slice of the statement, to be given to `translate`. */
export type Statement =
  | { readonly kind: "query"; readonly query: SourceText }
  /** `CACHE [LAZY] TABLE view [AS query]`. */
  | { readonly kind: "cache"; readonly view: RelationName; readonly query?: SourceText }
  | { readonly kind: "uncache"; readonly view: RelationName; readonly ifExists: boolean }
  /** `CREATE [OR REPLACE] TEMPORARY VIEW view AS query`. */
  | { readonly kind: "create-view"; readonly view: RelationName; readonly replace: boolean; readonly query: SourceText }
  /** `DESCRIBE view` and `DESCRIBE QUERY query`. */
  | { readonly kind: "describe"; readonly query: SourceText }
  /** `SET key = value`, and `SET TIME ZONE`. */
  | { readonly kind: "set"; readonly key: string; readonly value: string };

export type Flavour = "spark" | "trino";

/** A MERGE's `WHEN` clause. Conditions and values are slices of its text. */
export interface MergeClause {
  readonly when: "matched" | "not-matched" | "not-matched-by-source";
  readonly condition?: SourceText;
  readonly action:
    | { readonly kind: "delete" }
    | { readonly kind: "update" | "insert"; readonly assignments: "*" | readonly Assignment[] };
  readonly at?: Position;
}

export interface Assignment {
  /** As written: perhaps an alias, then a column, then struct members. */
  readonly target: readonly string[];
  readonly value: SourceText;
  readonly at?: Position;
}
