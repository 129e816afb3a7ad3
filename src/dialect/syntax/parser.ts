import type { RelationName } from "../contract.js";
import { Cursor } from "./cursor.js";
import { parseExpression, parseValue } from "./operators.js";
import { parseQuery } from "./queries.js";
import type { CallNode, Expression, Query } from "./tree.js";

/** Where the text names a view or table. */
export interface Reference {
  readonly name: RelationName;
  readonly start: number;
  /** After its time travel, if it has any. */
  readonly end: number;
  /** Where an alias could stand, if it has none. */
  aliasAt?: number;
}

/** Ties the grammar's mutually recursive parts together, and notes what the text refers to. */
export class Parser extends Cursor {
  /** Without references to CTEs. */
  readonly references: Reference[] = [];
  readonly calls: CallNode[] = [];
  /** The CTEs in scope, innermost last. */
  readonly ctes: { readonly name: string; used: boolean }[] = [];

  expression(): Expression {
    return this.nested(() => parseExpression(this));
  }

  /** An expression without AND, OR, NOT or a predicate such as IN. */
  value(): Expression {
    return this.nested(() => parseValue(this));
  }

  query(): Query {
    return this.nested(() => parseQuery(this));
  }

  whole<T>(parse: (parser: Parser) => T): T {
    const result = parse(this);
    this.expectEnd();
    return result;
  }
}
