import { type DataType, type Field, isFloating, isNested, isNumeric, sameName, typeName } from "../data/types.js";
import { invalid } from "../diagnostics/errors.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { bracketed, ident, joined, sql, text } from "../dialect/spark-text.js";
import type { Scope } from "../engines/engine.js";
import type { Assertion } from "../plan/assertion.js";
import type { Named } from "../plan/job.js";

const RESERVED =
  /^(all|and|case|distinct|else|end|false|from|in|is|not|null|or|order|select|table|then|true|when|where)$/i;

/** A name as a person would write it, since this SQL is shown to them. */
export function plainName(name: string): SourceText {
  return /^[a-z_]\w*$/i.test(name) && !RESERVED.test(name) ? generatedText(name) : ident(name);
}

export interface Column {
  readonly sql: SourceText;
  readonly type: DataType;
}

/** `written` is a column's name or, failing that, a dotted path into a struct. */
function resolveColumn(written: Named, view: string, columns: readonly Field[]): Column {
  const path = columns.some((column) => sameName(column.name, written.name)) ? [written.name] : written.name.split(".");
  let type: DataType = { kind: "struct", fields: columns };
  for (const name of path) {
    const fields: readonly Field[] = type.kind === "struct" ? type.fields : [];
    const field = fields.find((candidate) => sameName(candidate.name, name));
    if (!field) {
      const hint = didYouMean(
        name,
        fields.map((candidate) => candidate.name),
      );
      throw invalid("unknown-column", `"${view}" has no column "${written.name}"`, { at: written.at, hint });
    }
    type = field.type;
  }
  return { sql: joined(path.map(plainName), "."), type };
}

export function isMissing({ sql: value, type }: Column): SourceText {
  if (type.kind !== "string") return sql`${value} IS NULL`;
  // Blank text sorts before "!", and a comparison is far cheaper than a match.
  return sql`(${value} IS NULL OR ${value} < '!' AND ${value} RLIKE '^\\\\s*\\\\z')`;
}

/** Left to itself, Spark cuts the text `1.9` to match the integer 1, and compares text with a decimal as doubles. */
function comparable(column: Column, other: Column): SourceText {
  const { type } = other;
  if (column.type.kind !== "string" || !isNumeric(type) || isFloating(type)) return column.sql;
  const wholeDigits = type.kind === "decimal" ? type.precision - type.scale : 19;
  return sql`try_cast(${column.sql} AS decimal(38,${38 - wholeDigits}))`;
}

export function columnsOf(assertion: Assertion): readonly Named[] {
  return assertion.columns ?? (assertion.column ? [assertion.column] : []);
}

export function definesValidity({ validFormat, validValues, validIf, references }: Assertion): boolean {
  return Boolean(validFormat || validValues || validIf || references);
}

/** What one assertion measures: Spark SQL over the rows of the view that is called `view`. */
export class Subject {
  readonly columns: readonly Column[];

  constructor(
    readonly assertion: Assertion,
    readonly view: string,
    viewColumns: readonly Field[],
    private readonly scope: Scope,
  ) {
    this.columns = columnsOf(assertion).map((column) => resolveColumn(column, view, viewColumns));
  }

  /** The one column, for the metrics that need just one. */
  get column(): Column {
    const [column] = this.columns;
    if (!column) throw invalid("missing-key", 'this assertion needs "column"', { at: this.assertion.at });
    return column;
  }

  get number(): SourceText {
    const { sql: value, type } = this.column;
    if (isNumeric(type)) return value;
    if (type.kind === "string" || type.kind === "boolean") return sql`try_cast(${value} AS double)`;
    throw invalid("type-mismatch", `${value.text} is ${typeName(type)}, and this metric needs numbers`, {
      at: this.assertion.column?.at,
    });
  }

  /** A number does not say its unit, and milliseconds taken for seconds would be fresh for ever. */
  get instant(): SourceText {
    const { sql: value, type } = this.column;
    if (["string", "date", "timestamp", "timestamp_ntz"].includes(type.kind))
      return sql`try_cast(${value} AS timestamp)`;
    throw invalid("type-mismatch", `${value.text} is ${typeName(type)}, and freshness needs dates or timestamps`, {
      at: this.assertion.column?.at,
      hint: isNumeric(type) ? "convert it in a step, with timestamp_seconds or timestamp_millis" : undefined,
    });
  }

  get length(): SourceText {
    const { sql: value, type } = this.column;
    if (type.kind === "array" || type.kind === "map") return sql`if(${value} IS NULL, NULL, size(${value}))`;
    return sql`length(${isNested(type) ? sql`CAST(${value} AS string)` : value})`;
  }

  /** Null only where every column is null: a null in one part of a key does not hide a duplicate. */
  get key(): SourceText {
    if (this.columns.length === 1) return this.column.sql;
    const allNull = joined(
      this.columns.map((column) => sql`${column.sql} IS NULL`),
      " AND ",
    );
    return sql`if(${allNull}, NULL, struct(${joined(this.columns.map((column) => column.sql))}))`;
  }

  get isNull(): SourceText {
    return sql`(${joined(
      this.columns.map((column) => sql`${column.sql} IS NULL`),
      " OR ",
    )})`;
  }

  get isMissing(): SourceText {
    return this.columns.length === 1 ? isMissing(this.column) : sql`(${joined(this.columns.map(isMissing), " OR ")})`;
  }

  get isDuplicate(): SourceText {
    const keys = sql`SELECT ${this.key} FROM ${plainName(this.view)} WHERE ${this.among(sql`${this.key} IS NOT NULL`)}`;
    return sql`${this.key} IN (${keys} GROUP BY 1 HAVING count(*) > 1)`;
  }

  get matchesFormat(): SourceText {
    const { sql: value, type } = this.column;
    const pattern = this.assertion.validFormat ?? generatedText("");
    const placed = { text: text(pattern.text).text, anchors: pattern.anchors.slice(0, 1) };
    return sql`${type.kind === "string" ? value : sql`CAST(${value} AS string)`} RLIKE ${placed}`;
  }

  /** A rule that comes out null is not met. A missing value is invalid only where `validIf` is false of its row. */
  get isInvalid(): SourceText {
    const { validFormat, validValues, validIf, references } = this.assertion;
    const rules = [
      validFormat && this.matchesFormat,
      validValues && sql`${this.column.sql} IN (${joined(validValues.map((value) => this.literal(value)))})`,
      validIf && bracketed(validIf),
      references && this.isReferenced(references),
    ].filter((rule) => rule !== undefined);
    const broken = sql`NOT coalesce(${joined(rules, " AND ")}, false)`;
    if (this.columns.length === 0) return broken;
    // Few rows break the rule, so few need the second test.
    const present = sql`${broken} AND NOT ${this.isMissing}`;
    return validIf ? sql`(${present} OR ${bracketed(validIf)} IS FALSE)` : present;
  }

  /** `condition`, for the rows that the assertion's filter picks. */
  among(condition: SourceText): SourceText {
    const { filter } = this.assertion;
    return filter ? sql`${bracketed(filter)} AND ${condition}` : condition;
  }

  private literal(value: string): SourceText {
    const { type } = this.column;
    // As text, 1.5 would be cast to the column's type and so accept the integer 1.
    if (isNumeric(type) && type.kind !== "float" && /^-?\d+(\.\d+)?$/.test(value)) return generatedText(value);
    return type.kind === "string" ? text(value) : sql`try_cast(${text(value)} AS ${generatedText(typeName(type))})`;
  }

  private isReferenced({
    view,
    columns = columnsOf(this.assertion),
  }: NonNullable<Assertion["references"]>): SourceText {
    const placed = ({ name, at }: Named): SourceText => ({ ...plainName(name), anchors: [{ offset: 0, at }] });
    const theirColumns = this.scope.get(view.name.toLowerCase())?.columns ?? [];
    const alias = sameName(this.view, "referenced") ? sql`other` : sql`referenced`;
    const pairs = columns.map((column, index) => {
      const own = this.columns[index] ?? this.column;
      const type = theirColumns.find(({ name }) => sameName(name, column.name))?.type ?? own.type;
      const theirs = { sql: sql`${alias}.${placed(column)}`, type };
      const ours = { sql: sql`${plainName(this.view)}.${own.sql}`, type: own.type };
      return sql`${comparable(theirs, ours)} = ${comparable(ours, theirs)}`;
    });
    return sql`EXISTS (SELECT 1 FROM ${placed(view)} AS ${alias} WHERE ${joined(pairs, " AND ")})`;
  }
}
