import {
  ALL_ROWS,
  allOf,
  anyOf,
  type ColumnPath,
  type Comparison,
  mapTests,
  type Predicate,
} from "../../data/predicate.js";
import { BOOLEAN, DATE, type DataType, INT, isIntegral, isNested, sameName, sameType } from "../../data/types.js";
import type { Constant, SqlSettings } from "../contract.js";
import { cast } from "../expressions/casts.js";
import { comparisonType } from "../expressions/coercion.js";
import { type Comparator, comparedAs, isExact, listedAs } from "../expressions/comparison.js";
import { literal, textLiteral } from "../expressions/constants.js";
import { asDecimal } from "../expressions/decimals.js";
import { type Expr, expr, fieldsOf } from "../expressions/expr.js";
import { fixedOffset, parseDate } from "../expressions/time-text.js";
import type { Column } from "./context.js";

type Filter = Predicate<Constant>;

const OPPOSITE: Record<Comparison, Comparison> = { "=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<" };
const MIRRORED: Record<Comparison, Comparison> = { "=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" };

function constantOf({ sql, type }: Expr): Constant {
  return { sql, type };
}

/** Whether a column's values stay what they are in the type that they are compared in. */
function survives(own: DataType, type: DataType): boolean {
  if (isNested(own) || own.kind === "interval" || own.kind === "void") return false;
  return sameType(own, type) || (isExact(own) && isExact(type) && asDecimal(own).scale <= asDecimal(type).scale);
}

/** `key` as `=` compares it with a column of the type `own`. Undefined if that changes the column, or can fail. */
export function comparedKey(own: DataType, key: Constant, settings: SqlSettings): Constant | undefined {
  const value = expr(key.sql, key.type);
  const type = comparisonType(expr("", own), value, settings);
  if (!type || !survives(own, type) || (settings.ansi && key.type.kind === "string" && type.kind !== "string"))
    return undefined;
  return constantOf(cast(value, type, settings));
}

/** Finds what a condition says of single columns. A test's column is named by its SQL. */
export class FilterFinder {
  /** Nothing has been left out so far. */
  exact = true;
  private readonly names: ReadonlySet<string>;

  constructor(
    columns: readonly Column[],
    private readonly settings: SqlSettings,
  ) {
    this.names = new Set(columns.map((column) => column.value.sql));
  }

  /** A filter that every row meets for which `condition` is true; or, if `wanted` is false, false. */
  find(condition: Expr, wanted = true): Filter {
    const found = this.understood(condition, wanted);
    if (!found) this.exact = false;
    return found ?? ALL_ROWS;
  }

  private understood(condition: Expr, wanted: boolean): Filter | undefined {
    if (typeof condition.value === "boolean") return { kind: condition.value === wanted ? "true" : "false" };
    if (this.pathOf(condition)) return this.compared(condition, "=", literal(wanted, BOOLEAN));
    const { name = "", args = [] } = condition.call ?? {};
    const [a, b, c] = args;
    if (!a) return undefined;
    const sense = (operator: Comparison): Comparison => (wanted ? operator : OPPOSITE[operator]);
    const [all, any] = wanted ? [allOf, anyOf] : [anyOf, allOf];
    if (name === "and" || name === "or") return (name === "and" ? all : any)(args.map((arg) => this.find(arg, wanted)));
    if (name === "not") return this.find(a, !wanted);
    if (name === "isnull" || name === "isnotnull") return this.nullTest(a, wanted === (name === "isnull"));
    if (!b) return undefined;
    if (name in OPPOSITE) return this.compared(a, sense(name as Comparison), b);
    if (name === "between" && c)
      return all([this.known(this.compared(a, sense(">="), b)), this.known(this.compared(a, sense("<="), c))]);
    if (name === "in") return this.listed(a, args.slice(1), wanted);
    if (name === "<=>" && b.value !== undefined) {
      const isNull = this.nullTest(a, b.value === null ? wanted : true);
      if (b.value === null) return isNull;
      const type = comparedAs("=", a, b, this.settings);
      const test = (cast(b, type, this.settings).value ?? null) === null ? undefined : this.compared(a, sense("="), b);
      return wanted ? test : test && isNull && anyOf([isNull, test]);
    }
    return wanted && !c ? this.prefixed(name, a, b, condition) : undefined;
  }

  private known(filter: Filter | undefined): Filter {
    if (!filter) this.exact = false;
    return filter ?? ALL_ROWS;
  }

  private pathOf(value: Expr): ColumnPath | undefined {
    if (this.names.has(value.sql)) return [value.sql];
    const [struct] = value.call?.name.startsWith(".") ? value.call.args : [];
    const field = struct && fieldsOf(struct.type).find(({ name }) => sameName(`.${name}`, value.call?.name ?? ""));
    const path = field && this.pathOf(struct);
    return path && [...path, field.name];
  }

  private nullTest(value: Expr, isNull: boolean): Filter | undefined {
    const column = this.pathOf(value);
    return column && { kind: isNull ? "is-null" : "not-null", column };
  }

  private prefixed(name: string, text: Expr, pattern: Expr, { sql }: Expr): Filter | undefined {
    const column = text.type.kind === "string" ? this.pathOf(text) : undefined;
    if (!column || typeof pattern.value !== "string") return undefined;
    const isLike = name === "like" && !sql.startsWith("(lower(");
    const prefix =
      name === "startswith" ? pattern.value : isLike ? /^([^%_\\]+)%$/.exec(pattern.value)?.[1] : undefined;
    return prefix ? { kind: "starts-with", column, value: constantOf(textLiteral(prefix)) } : undefined;
  }

  private compared(left: Expr, operator: Comparison, right: Expr): Filter | undefined {
    if (left.foldable && !right.foldable) return this.compared(right, MIRRORED[operator], left);
    if (!right.foldable) return undefined;
    const type = comparedAs(operator.replace("!", "") as Comparator, left, right, this.settings);
    return survives(left.type, type) ? this.test(left, operator, cast(right, type, this.settings)) : undefined;
  }

  private listed(subject: Expr, candidates: readonly Expr[], wanted: boolean): Filter | undefined {
    const type = listedAs(subject, candidates, this.settings);
    if (!candidates.every((candidate) => candidate.foldable) || !survives(subject.type, type)) return undefined;
    const values = candidates.map((candidate) => cast(candidate, type, this.settings));
    const column = this.pathOf(subject);
    if (column && wanted) return { kind: "in", column, values: values.map(constantOf) };
    return (wanted ? anyOf : allOf)(values.map((value) => this.known(this.test(subject, wanted ? "=" : "!=", value))));
  }

  private test(subject: Expr, operator: Comparison, value: Expr): Filter | undefined {
    const column = this.pathOf(subject);
    if (column) return { kind: "compare", column, operator, value: constantOf(value) };
    const { name = "", args: [moment, pattern] = [] } = subject.call ?? {};
    if (!moment || pattern || !/^(date|timestamp)/.test(moment.type.kind)) return undefined;
    if (["cast", "date", "to_date"].includes(name) && subject.type.kind === "date") {
      return this.within(moment, operator, value, expr(`(${value} + 1)`, DATE));
    }
    const year = name === "year" && isIntegral(value.type) ? Number(value.value ?? Number.NaN) : Number.NaN;
    const [start, end] = [parseDate(String(year)), parseDate(String(year + 1))];
    if (start === undefined || end === undefined || subject.type.kind !== INT.kind) return undefined;
    return this.within(moment, operator, literal(start, DATE), literal(end, DATE));
  }

  /** Compares `moment` with the days from `start` up to `end`, taken as a whole. */
  private within(moment: Expr, operator: Comparison, start: Expr, end: Expr): Filter | undefined {
    // Where clocks jump across midnight, a day is not one span of time. A day's margin covers that.
    const unsure = moment.type.kind === "timestamp" && fixedOffset(this.settings.timeZone) === undefined;
    if (unsure) this.exact = false;
    const bound = (side: "<" | ">=", day: Expr): Filter => {
      const padded = unsure ? expr(`(${day} ${side === "<" ? "+" : "-"} 1)`, DATE) : day;
      return this.known(this.test(moment, side, cast(padded, moment.type, this.settings)));
    };
    if (operator === "=") return allOf([bound(">=", start), bound("<", end)]);
    if (operator === "!=") return anyOf([bound("<", start), bound(">=", end)]);
    return bound(operator.startsWith("<") ? "<" : ">=", operator === "<" || operator === ">=" ? start : end);
  }
}

/** Notes, for each scan that `columns` are copies from, what `condition` asks of its rows. */
export function pushFilter(condition: Expr, columns: readonly Column[], settings: SqlSettings): void {
  const copied = new Map(
    columns.flatMap(({ value, copies }) => (copies?.length ? [[value.sql, copies] as const] : [])),
  );
  if (copied.size === 0) return;
  const filter = new FilterFinder(columns, settings).find(condition);
  if (filter.kind === "true") return;
  for (const scan of new Set([...copied.values()].flat().map((copy) => copy.scan))) {
    scan.filters.push(
      mapTests(filter, (test) => {
        const [name = "", ...members] = test.column;
        const copy = copied.get(name)?.find((candidate) => candidate.scan === scan);
        return copy ? { ...test, column: [copy.column, ...members] } : ALL_ROWS;
      }),
    );
  }
}
