import type { DataType } from "../../data/types.js";
import type { RelationName } from "../contract.js";
import type { Expr } from "../expressions/expr.js";

/** An offset in the statement's text. */
export interface Placed {
  readonly at: number;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type FrameBound =
  | { readonly side: "CURRENT ROW" }
  /** Without `offset`, unbounded. */
  | { readonly side: "PRECEDING" | "FOLLOWING"; readonly offset?: Expression };

export interface Frame {
  readonly unit: "ROWS" | "RANGE";
  readonly from: FrameBound;
  readonly to: FrameBound;
}

export interface Window extends Placed {
  /** The window is the one that a WINDOW clause defines under this name. */
  readonly named?: string;
  readonly partition: readonly Expression[];
  readonly order: readonly SortKey[];
  readonly frame?: Frame;
}

/** A function call. Operators and special syntax are calls too. */
export interface CallNode extends Placed {
  readonly kind: "call";
  /** In lower case. */
  readonly name: string;
  readonly args: readonly Expression[];
  readonly distinct?: boolean;
  readonly filter?: Expression;
  readonly ignoreNulls?: boolean;
  readonly within?: readonly SortKey[];
  readonly over?: Window;
  /** For syntax whose generated column name is not that of the plain call. */
  readonly label?: (args: readonly string[]) => string;
}

export interface NameNode extends Placed {
  readonly kind: "name";
  readonly parts: readonly string[];
  readonly end: number;
}

export interface StarNode extends Placed {
  readonly kind: "star";
  readonly qualifier: readonly string[];
  readonly except: readonly NameNode[];
}

export interface SubqueryNode extends Placed {
  readonly kind: "subquery";
  readonly form: "scalar" | "exists" | "in";
  readonly query: Query;
  /** What stands left of IN. */
  readonly operand?: Expression;
}

export type Expression =
  | CallNode
  | NameNode
  | StarNode
  | SubqueryNode
  | (Placed &
      (
        | { readonly kind: "literal"; readonly value: Expr }
        /** `DATE '…'` and the like. */
        | { readonly kind: "typed"; readonly type: DataType; readonly text: string }
        | { readonly kind: "cast"; readonly operand: Expression; readonly type: DataType; readonly lenient: boolean }
        | { readonly kind: "lambda"; readonly parameters: readonly string[]; readonly operand: Expression }
        | { readonly kind: "member"; readonly operand: Expression; readonly name: string }
        /** Only a generator takes several names. */
        | { readonly kind: "alias"; readonly operand: Expression; readonly names: readonly string[] }
      ));

export interface Alias extends Placed {
  readonly name?: string;
  readonly columns?: readonly string[];
}

export interface Join extends Placed {
  readonly kind: "join";
  readonly type: "inner" | "left" | "right" | "full" | "semi" | "anti";
  readonly right: Source;
  readonly on?: Expression;
  readonly using?: readonly string[] | "natural";
}

export interface LateralView extends Placed {
  readonly kind: "lateral-view";
  readonly call: CallNode;
  readonly outer: boolean;
  readonly alias: Alias;
}

export interface Pivot extends Placed {
  readonly kind: "pivot";
  readonly aggregates: readonly Expression[];
  readonly columns: readonly Expression[];
  readonly values: readonly Expression[];
}

export interface Unpivot extends Placed {
  readonly kind: "unpivot";
  readonly includeNulls: boolean;
  readonly valueNames: readonly string[];
  readonly keyName: string;
  readonly groups: readonly { readonly columns: readonly NameNode[]; readonly name?: string }[];
  readonly alias?: Alias;
}

export type SourceStep = Join | LateralView | Pivot | Unpivot;

export type Source = Placed & { readonly alias?: Alias } & (
    | { readonly kind: "table"; readonly name: RelationName }
    | { readonly kind: "derived"; readonly query: Query; readonly lateral: boolean }
    | { readonly kind: "function"; readonly call: CallNode; readonly ordinality?: boolean }
    | { readonly kind: "sample"; readonly source: Source; readonly unit: "ROWS" | "PERCENT"; readonly size: number }
    | { readonly kind: "chain"; readonly first: Source; readonly steps: readonly SourceStep[] }
  );

export interface Grouping {
  readonly keys: readonly Expression[] | "all";
  /** Each set holds indexes into `keys`. */
  readonly sets?: readonly (readonly number[])[];
}

export interface Select extends Placed {
  readonly kind: "select";
  readonly distinct: boolean;
  readonly items: readonly Expression[];
  readonly from?: Source;
  readonly where?: Expression;
  readonly groupBy?: Grouping;
  readonly having?: Expression;
  readonly windows: ReadonlyMap<string, Window>;
}

export interface SetStep extends Placed {
  readonly operator: "UNION" | "INTERSECT" | "EXCEPT";
  readonly all: boolean;
  readonly right: Body;
}

export interface SetOperation extends Placed {
  readonly kind: "set";
  readonly first: Body;
  readonly steps: readonly SetStep[];
}

export interface Values extends Placed {
  readonly kind: "values";
  readonly rows: readonly Expression[];
}

export type Body = Select | SetOperation | Values | Query;

export interface Cte extends Alias {
  readonly name: string;
  readonly query: Query;
  /** It reads itself. */
  readonly recursive: boolean;
  readonly levels?: number;
}

export interface Query extends Placed {
  readonly kind: "query";
  readonly ctes: readonly Cte[];
  readonly body: Body;
  readonly order: readonly SortKey[];
  readonly limit?: Expression;
  readonly offset?: Expression;
}

export function callNode(name: string, args: readonly Expression[], at: number, label?: CallNode["label"]): CallNode {
  return { kind: "call", name, args, at, label };
}

export function selectAll(from: Source): Select {
  const items: Expression[] = [{ kind: "star", qualifier: [], except: [], at: from.at }];
  return { kind: "select", distinct: false, items, from, windows: new Map(), at: from.at };
}

export function queryOf(body: Body): Query {
  return body.kind === "query" ? body : { kind: "query", ctes: [], body, order: [], at: body.at };
}

export function withoutAlias(node: Expression): Expression {
  return node.kind === "alias" ? node.operand : node;
}

/** The expressions directly inside `node`, leaving out those of a subquery. */
export function childrenOf(node: Expression): readonly Expression[] {
  if (node.kind !== "call") return "operand" in node && node.operand ? [node.operand] : [];
  const keys = [...(node.within ?? []), ...(node.over?.order ?? [])].map((key) => key.expression);
  return [...node.args, ...(node.filter ? [node.filter] : []), ...(node.over?.partition ?? []), ...keys];
}

export function contains(node: Expression, test: (node: Expression) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => contains(child, test));
}
