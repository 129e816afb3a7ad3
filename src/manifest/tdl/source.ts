import { invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { ident, joined, sql, text } from "../../dialect/spark-text.js";
import { fieldsOf, lineOf } from "../../steps/delimited.js";
import { columnsOf, layoutColumns, type Names, type Shape, type Stream } from "./shape.js";
import { ANONYMOUS } from "./stream-keys.js";

/** One field of a source's records, as SQL that fails the job where a record has no such value. */
export interface Column {
  readonly source: Source;
  readonly index: number;
  /** As the task refers to it. */
  readonly reference: string;
  readonly text: SourceText;
  readonly number: SourceText;
  readonly integer: SourceText;
}

export interface Reading {
  /** Who reads, for messages: `the operation "x"`. */
  readonly reader: string;
  readonly alias: string;
  readonly declared?: readonly string[];
  /** For lines that have not been split before. */
  readonly delimiter: string;
  readonly problems: Problems;
}

const MOST_SHOWN = 200;

/** A stream as one of its consumers sees it. */
export class Source {
  readonly alias: SourceText;
  readonly delimiter: string;
  readonly names: Names;

  constructor(
    readonly stream: Stream,
    readonly reading: Reading,
  ) {
    const { declared = [], alias, delimiter } = reading;
    const { layout, names } = stream;
    this.alias = ident(alias);
    this.delimiter = stream.delimiter ?? delimiter;
    const length = typeof layout === "number" ? layout : Math.max(declared.length, names.length);
    this.names = Array.from({ length }, (_, index) => (this.isNamed(index) ? declared[index] : names[index]));
  }

  /** The shape of its records when they are passed on unchanged. */
  get shape(): Shape {
    const { name, view, isFamily, ...shape } = this.stream;
    const isSplit = shape.delimiter !== undefined || this.reading.declared !== undefined;
    return { ...shape, names: this.names, delimiter: isSplit ? this.delimiter : undefined, isPassed: true };
  }

  /** The relation, for a query that touches no field. */
  get unsplit(): SourceText {
    return sql`${ident(this.stream.view)} AS ${this.alias}`;
  }

  get from(): SourceText {
    if (this.stream.layout !== "whole") return this.unsplit;
    const fields = this.split(sql`value`, this.delimiter);
    return sql`(SELECT *, ${fields} AS fields FROM ${ident(this.stream.view)}) AS ${this.alias}`;
  }

  /** The select list that passes records on. */
  get stored(): SourceText {
    return joined(columnsOf(this.stream).map((column) => this.own(column)));
  }

  get key(): SourceText {
    return this.own(sql`key`);
  }

  get line(): SourceText {
    return typeof this.stream.layout === "number" ? lineOf(this.columns, this.delimiter) : this.own(sql`value`);
  }

  /** All fields, as an array. */
  get fields(): SourceText {
    return typeof this.stream.layout === "number" ? sql`array(${joined(this.columns)})` : this.own(sql`fields`);
  }

  /** The fields of a fixed layout. */
  get columns(): SourceText[] {
    return layoutColumns(this.stream.layout).map((column) => this.own(column));
  }

  own(column: SourceText): SourceText {
    return sql`${this.alias}.${column}`;
  }

  /** The relation `from` with more columns, under the same alias. */
  widened(items: SourceText, from = this.from): SourceText {
    return sql`(SELECT *, ${items} FROM ${from}) AS ${this.alias}`;
  }

  /** The same records in another view, which may have more columns. */
  movedTo(view: string): Source {
    return new Source({ ...this.stream, view }, this.reading);
  }

  /** SQL that fails the job, showing `value`. */
  fail(fault: string, value: SourceText): SourceText {
    const message = `${this.reading.reader} met ${fault} in the stream "${this.stream.name}": `;
    return sql`raise_error(concat(${text(message)}, left(${value}, ${MOST_SHOWN})))`;
  }

  split(line: SourceText, delimiter: string): SourceText {
    return fieldsOf(line, delimiter, this.fail("a quote that does not close at the end of its field", line));
  }

  numberIn(value: SourceText, name: string): SourceText {
    return sql`coalesce(try_cast(${value} AS double), ${this.fail(`a value of ${name} that is no number`, value)})`;
  }

  column(index: number, name = this.names[index] ?? `_${index + 1}_`): Column {
    const lacking = `a record without field ${index + 1} (${name}), when split at ${JSON.stringify(this.delimiter)},`;
    const value =
      typeof this.stream.layout === "number"
        ? (this.columns[index] as SourceText)
        : sql`coalesce(get(${this.fields}, ${index}), ${this.fail(lacking, this.line)})`;
    const notWhole = this.fail(`a value of ${name} that is no whole number`, value);
    return {
      source: this,
      index,
      reference: `${this.stream.name}.${name}`,
      text: value,
      number: this.numberIn(value, name),
      integer: sql`coalesce(try_cast(${value} AS bigint), ${notWhole})`,
    };
  }

  /** By its declared name, by `_N_`, or by the name that it last had upstream. */
  find(name: string, at: Position): Column | undefined {
    const { stream, reading } = this;
    const declared = name === ANONYMOUS ? -1 : (reading.declared?.indexOf(name) ?? -1);
    const numbered = Number(/^_([1-9]\d{0,5})_$/.exec(name)?.[1] ?? 0) - 1;
    const index = [declared, numbered].find((found) => found >= 0) ?? this.traced(name, at);
    if (index === undefined) return stream.isUnknown ? this.column(0, name) : undefined;
    if (typeof stream.layout !== "number" || index < stream.layout) return this.column(index, name);
    const message = `${stream.name}.${name} is field ${index + 1}, but the stream has ${plural(stream.layout, "field")}`;
    throw invalid("unknown-column", message, { at });
  }

  named(name: string, at: Position): Column {
    const column = this.find(name, at);
    if (column) return column;
    const known = this.names.filter((other) => other !== undefined);
    throw invalid("unknown-column", `the stream "${this.stream.name}" has no column "${name}"`, {
      at,
      hint: didYouMean(name, known) ?? `name its fields in ds.input.columns.${this.stream.name}`,
    });
  }

  private isNamed(index: number): boolean {
    return (this.reading.declared?.[index] ?? ANONYMOUS) !== ANONYMOUS;
  }

  private traced(name: string, at: Position): number | undefined {
    const { stream, reading } = this;
    const [index, other] = this.names.flatMap((known, place) => (known === name ? [place] : []));
    if (index === undefined) return undefined;
    if (other !== undefined) {
      throw invalid("ambiguous-column", `several fields of "${stream.name}" were called "${name}" upstream`, {
        at,
        hint: `write ${stream.name}._${index + 1}_ or ${stream.name}._${other + 1}_`,
      });
    }
    if (reading.declared?.[index] === ANONYMOUS) {
      const message = `${stream.name}.${name} is taken to be field ${index + 1}, which had that name upstream`;
      reading.problems.warn("traced-column", message, { at, hint: `name it in ds.input.columns.${stream.name}` });
    }
    return index;
  }
}

/** Cuts `stream.column`, whose stream must be one of `sources`. */
export function referredTo(reference: string, sources: readonly Source[], at: Position): [Source, string] {
  const dot = reference.indexOf(".");
  const source = sources.find(({ stream }) => dot > 0 && stream.name === reference.slice(0, dot));
  if (source) return [source, reference.slice(dot + 1)];
  const names = sources.map(({ stream }) => stream.name);
  throw invalid(
    "unknown-column",
    `"${reference}" is not a column of ${names.map((name) => `"${name}"`).join(" or ")}`,
    {
      at,
      hint: names[0]?.includes(".")
        ? "a stream whose columns are referred to cannot have a dot in its name"
        : `write ${names[0]}.${reference.slice(dot + 1)}`,
    },
  );
}
