import type { Predicate } from "../../data/predicate.js";
import type { DataType } from "../../data/types.js";
import { FirnError, invalid, toFirnError } from "../../diagnostics/errors.js";
import { positionAt, type SourceText } from "../../diagnostics/source-text.js";
import type { Constant, Environment, Flavour, Relation, SqlSettings } from "../contract.js";
import { type Expr, expr } from "../expressions/expr.js";
import type { Placed, Query } from "../syntax/tree.js";
import type { Scope } from "./scope.js";

export interface Origin {
  readonly relation: Relation;
  readonly column: string;
}

/** One place that reads a relation, and the conditions found so far that its wanted rows meet. */
export interface Scan {
  readonly relation: Relation;
  readonly filters: Predicate<Constant>[];
  /** What the SQL calls its columns. */
  readonly names: string[];
}

/** A column of a scan whose value this is, and to which a filter on this value may be applied. */
export interface Copy {
  readonly scan: Scan;
  readonly column: string;
}

export interface Column {
  readonly name: string;
  /** Its SQL is made of names that are unique in the statement, so none needs a table's name before it. */
  readonly value: Expr;
  readonly qualifier?: readonly string[];
  /** Only a qualified name reaches it: it is one side of a USING column. */
  readonly hidden?: boolean;
  readonly copies?: readonly Copy[];
  /** It is a lambda's parameter. */
  readonly variable?: boolean;
  /** It is an alias from earlier in the same SELECT. */
  readonly lateral?: boolean;
  /** What a reference to it gives, where that takes work or may be an error. */
  readonly use?: () => Expr;
}

/** What may follow FROM. */
export interface Table {
  readonly sql: string;
  /** For one relation of files: the file that each row is from. */
  readonly fileName?: Column;
  readonly columns: readonly Column[];
}

/** A SELECT whose columns are exactly these, under the names that are their values' SQL. */
export interface Rows {
  readonly select: string;
  readonly columns: readonly Column[];
}

export interface CteDefinition {
  readonly name: string;
  /** The CTE as a table, for one more reference to it. */
  read(): Table;
}

/** The state of one translation. */
export class Context {
  readonly settings: SqlSettings;
  readonly scans: Scan[] = [];
  /** Innermost last. */
  readonly ctes: CteDefinition[] = [];
  deterministic = true;
  costly = false;
  private count = 0;
  private readonly origins = new Map<string, readonly Origin[]>();
  private readonly sources = new Map<Relation, Map<string, Origin>>();

  constructor(
    private readonly source: SourceText,
    readonly flavour: Flavour,
    readonly environment: Environment<Relation>,
    private readonly resolveQuery: (query: Query, context: Context, outer?: Scope) => Rows,
  ) {
    this.settings = environment.settings;
  }

  query(query: Query, outer?: Scope): Rows {
    return this.resolveQuery(query, this, outer);
  }

  freshName(prefix: string): string {
    return `${prefix}${++this.count}`;
  }

  /** A new column, whose values flow from `sources`. */
  column(type: DataType, sources: readonly Expr[] = [], origin?: Origin): Expr {
    const name = this.freshName("k");
    this.origins.set(name, origin ? [origin] : this.originsOf(sources));
    return expr(name, type);
  }

  /** A new column that holds `value`. */
  holding(value: Expr): Expr {
    return { ...this.column(value.type, [value]), digits: value.digits, label: value.label };
  }

  /** The same object for the same column, however often its relation is read. */
  originOf(relation: Relation, column: string): Origin {
    const known = this.sources.get(relation) ?? new Map<string, Origin>();
    const origin = known.get(column) ?? { relation, column };
    this.sources.set(relation, known.set(column, origin));
    return origin;
  }

  originsOf(values: readonly Expr[]): Origin[] {
    const found = values.flatMap((value) => this.origins.get(value.sql) ?? this.originsOf(value.call?.args ?? []));
    return [...new Set(found)];
  }

  asTable({ select, columns }: Rows): Table {
    return { sql: `(${select}) AS ${this.freshName("t")}`, columns };
  }

  /** Runs `work`, placing any error that has no position yet at `node`. */
  at<T>(node: Placed, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof FirnError && !error.at ? toFirnError(error, positionAt(this.source, node.at)) : error;
    }
  }
}

export function badSql(message: string, hint?: string): FirnError {
  return invalid("bad-sql", message, { hint });
}

/** For rows from which leaving some out earlier would change which others there are. */
export function withoutCopies(columns: readonly Column[]): Column[] {
  return columns.map((column) => ({ ...column, copies: undefined }));
}

export function visible(columns: readonly Column[]): Column[] {
  return columns.filter((column) => !column.hidden);
}

export function renamed(
  columns: readonly Column[],
  names: readonly string[] | undefined,
  what: string,
): readonly Column[] {
  if (!names) return columns;
  if (names.length !== columns.length)
    throw badSql(`${what} has ${columns.length} columns, but is given ${names.length} names`);
  return columns.map((column, index) => ({ ...column, name: names[index] ?? column.name }));
}
