import { type Field, sameName } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { bracketed, ident, joined, sql, text } from "../../dialect/spark-text.js";
import { DataFrame, type Host } from "./host.js";

/** A column of a result. */
export interface Selected {
  readonly name: string;
  readonly sql: SourceText;
  readonly qualifier?: string;
}

export type Column = Selected & Field;

export function userSql(expression: string): SourceText {
  return bracketed(generatedText(expression));
}

export function selectList(columns: readonly Selected[]): SourceText {
  if (columns.length === 0) throw unsupported("a data frame without columns");
  return joined(columns.map((column) => sql`${column.sql} AS ${ident(column.name)}`));
}

/**
 * A data frame as the FROM of one query. Its columns can be told apart even where their names repeat, and after a join
 * the user's `expressions` can still say `left.id`.
 */
export class Relation {
  readonly columns: readonly Column[];
  readonly from: SourceText;

  constructor(
    readonly frame: DataFrame,
    private readonly host: Host,
    expressions: readonly string[] = [],
    readonly source = "firn_frame",
  ) {
    const { fields, qualifiers } = frame;
    const isMentioned = (alias: string): boolean =>
      expressions.some((one) => one.toLowerCase().replace(/[`\s]/g, "").includes(`${alias.toLowerCase()}.`));
    const aliases = [...new Set(qualifiers)].filter((alias) => alias !== undefined).filter(isMentioned);
    const isPlain =
      aliases.length === 0 && new Set(fields.map(({ name }) => name.toLowerCase())).size === fields.length;
    this.columns = fields.map((field, index) => ({
      ...field,
      sql: ident(isPlain ? field.name : `firn_column_${index}`),
      qualifier: qualifiers[index],
    }));
    if (!isPlain && expressions.some((one) => /(?<!count\s*)\(\s*(distinct\s*)?\*/i.test(one)))
      throw unsupported("* as a function's argument on the result of a join", { hint: "name the columns" });
    const sides = aliases.map((alias) => {
      const members = this.columns.filter(({ qualifier }) => qualifier === alias);
      return sql`named_struct(${joined(members.map((one) => sql`${text(one.name)}, ${one.sql}`))}) AS ${ident(alias)}`;
    });
    const slots = joined(this.columns.map((column) => column.sql));
    this.from = isPlain
      ? ident(source)
      : sql`(SELECT ${joined([slots, selectList(this.columns), ...sides])} FROM ${ident(source)} AS slots(${slots}))`;
  }

  /** The one column that is called `name`, or `alias.name`. */
  column(name: string): Column {
    const found = this.columns.filter((one) =>
      [one.name, ...(one.qualifier ? [`${one.qualifier}.${one.name}`] : [])].some((spelt) => sameName(spelt, name)),
    );
    if (found.length > 1) throw invalid("ambiguous-column", `the data frame has several columns called "${name}"`);
    if (found[0]) return found[0];
    const names = this.columns.map((one) => one.name);
    throw invalid("unknown-column", `the data frame has no column "${name}"`, { hint: didYouMean(name, names) });
  }

  /** A query in which `from` stands for the data frame. */
  query(query: SourceText, once?: boolean): Promise<DataFrame> {
    return this.host.frames.query(query, { [this.source]: this.frame }, once);
  }

  /** These columns; `rest` follows the FROM. */
  async select(columns: readonly Selected[], rest: SourceText = sql``): Promise<DataFrame> {
    const { view } = await this.query(sql`SELECT ${selectList(columns)} FROM ${this.from} ${rest}`);
    return new DataFrame(
      view,
      columns.map(({ qualifier }) => qualifier),
    );
  }

  /** With a column that replaces those of its name, or else comes last. */
  withColumn(name: string, value: SourceText): Promise<DataFrame> {
    const added = { name, sql: value };
    const columns = this.columns.map((column) => (sameName(column.name, name) ? added : column));
    return this.select(columns.includes(added) ? columns : [...columns, added]);
  }
}

export function filtered(frame: DataFrame, condition: string, host: Host): Promise<DataFrame> {
  const relation = new Relation(frame, host, [condition]);
  return relation.select(relation.columns, sql`WHERE ${userSql(condition)}`);
}

/** The rows of all, each with the columns that `columnsOf` picks. */
export function unionOf(
  frames: readonly DataFrame[],
  columnsOf: (relation: Relation) => readonly Selected[],
  distinct: boolean,
  host: Host,
): Promise<DataFrame> {
  const relations = frames.map((frame, index) => new Relation(frame, host, [], `firn_part_${index}`));
  const parts = relations.map((relation) => sql`SELECT ${selectList(columnsOf(relation))} FROM ${relation.from}`);
  const named = Object.fromEntries(relations.map(({ source, frame }) => [source, frame]));
  return host.frames.query(joined(parts, distinct ? " UNION " : " UNION ALL "), named);
}

export function unionByName(first: DataFrame, second: DataFrame, distinct: boolean, host: Host): Promise<DataFrame> {
  const [some, others] = [first, second].map(({ fields }) => fields.map(({ name }) => name).join(", "));
  if (first.fields.length !== second.fields.length)
    throw invalid("schema-mismatch", `a union needs the same columns on both sides, not (${some}) and (${others})`);
  return unionOf([first, second], (side) => first.fields.map(({ name }) => side.column(name)), distinct, host);
}

/** In capitals, with one `_` for each run of other characters than letters and digits, and no leading digit. */
export function cleanName(name: string): string {
  const capitals = name.replace(/./gsu, (one) => (one.toUpperCase().length === one.length ? one.toUpperCase() : one));
  const clean = capitals.replace(/[^\p{L}\p{Nd}]+/gu, "_").replace(/^_|_$/g, "");
  if (clean === "") throw invalid("bad-argument", `the column name "${name}" has no letter or digit`);
  return /^\p{Nd}/u.test(clean) ? `C_${clean}` : clean;
}
