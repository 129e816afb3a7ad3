import * as types from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Database } from "../../database/database.js";
import { quoteText } from "../../dialect/duckdb-text.js";
import { isRenderedSql, printsBackSql, SAFE_DIGITS } from "./digits.js";
import { fromText, matches, type Spelling, withDecimalPoint } from "./values.js";

/** Text to infer types from: a DuckDB relation, and an expression for each column. */
export interface Sample {
  readonly from: string;
  readonly cells: readonly string[];
  readonly spelling: Spelling;
}

/** Kinds of cell, as bits. A column's type follows from the set of kinds in it. */
export const KIND = {
  int: 1,
  bigint: 2,
  long: 4,
  fraction: 8,
  precise: 16,
  real: 32,
  boolean: 64,
  date: 128,
  timestamp: 256,
  text: 512,
  rendered: 1024,
};
const PLAIN_NUMBERS = KIND.int | KIND.bigint | KIND.long | KIND.fraction | KIND.precise | KIND.rendered;
const MAX_PRECISION = 38;

/** A leading zero or plus sign marks a code or a telephone number, which a number would not give back. */
const WHOLE = String.raw`\s*-?(0|[1-9]\d*)`;
const ISO_DATE = String.raw`\s*\d{4}-\d\d-\d\d`;

export const CELL_SHAPES = {
  whole: String.raw`${WHOLE}\s*`,
  fraction: String.raw`(${WHOLE}\.\d*|\s*-?\.\d+)\s*`,
  boolean: String.raw`(?i)\s*(true|false)\s*`,
  date: String.raw`${ISO_DATE}\s*`,
  timestamp: String.raw`${ISO_DATE}[T ]\d\d?:\d\d(:\d\d(\.\d{1,6}0*)?)?([^.:\d].*)?`,
  real: String.raw`\s*-?\d(\.\d+[eE][+-]?|[eE][+-])[0-2]?\d?\d\s*`,
};

function kindOf(cell: string, spelling: Spelling): string {
  const number = withDecimalPoint(cell, spelling);
  const parses = (type: types.DataType): string => `${fromText(cell, type, spelling)} IS NOT NULL`;
  const shaped = (pattern: string | undefined, iso: string): string => (pattern ? "true" : matches(cell, iso));
  return `CASE WHEN ${cell} IS NULL THEN 0
    WHEN ${matches(number, CELL_SHAPES.whole)} THEN CASE
      WHEN TRY_CAST(${number} AS INTEGER) IS NOT NULL THEN ${KIND.int}
      WHEN TRY_CAST(${number} AS BIGINT) IS NULL THEN ${KIND.precise}
      WHEN length(trim(${number}, ' -')) > ${SAFE_DIGITS} THEN ${KIND.long} ELSE ${KIND.bigint} END
    WHEN ${matches(number, CELL_SHAPES.fraction)} THEN CASE
      WHEN strlen(${number}) <= ${SAFE_DIGITS + 1} THEN ${KIND.fraction}
      WHEN ${printsBackSql(number)} THEN ${KIND.fraction}
      WHEN ${isRenderedSql(number)} THEN ${KIND.rendered} ELSE ${KIND.precise} END
    WHEN ${matches(cell, CELL_SHAPES.boolean)} THEN ${KIND.boolean}
    WHEN CASE WHEN ${shaped(spelling.dateFormat, CELL_SHAPES.date)} THEN ${parses(types.DATE)} END THEN ${KIND.date}
    WHEN CASE WHEN ${shaped(spelling.timestampFormat, CELL_SHAPES.timestamp)}
      THEN ${parses(types.TIMESTAMP)} END THEN ${KIND.timestamp}
    WHEN ${matches(number, CELL_SHAPES.real)} THEN CASE
      WHEN ${printsBackSql(number)} THEN ${KIND.real}
      WHEN ${isRenderedSql(number)} THEN ${KIND.real} ELSE ${KIND.text} END
    WHEN ${cell} IN (${specialWords(spelling).map(quoteText)}) THEN ${KIND.real}
    ELSE ${KIND.text} END`;
}

export function specialWords({ specials = [] }: Spelling): string[] {
  return [
    "NaN",
    "Inf",
    "-Inf",
    "inf",
    "-inf",
    "Infinity",
    "-Infinity",
    ...specials.filter((word) => word !== undefined),
  ];
}

/** A pass over a relation: `helpers` are selected beside its columns, and the aggregates may use them. */
export interface Survey {
  readonly helpers: readonly string[];
  readonly aggregates: readonly string[];
}

export function surveyQuery({ helpers, aggregates }: Survey, from: string): string {
  return `SELECT ${aggregates.join(", ")} FROM (SELECT ${["*", ...helpers].join(", ")} FROM ${from})`;
}

/** One aggregate for each column, whose results `typesFrom` reads. The long test stands once, as planning it is slow. */
export function kindSurvey({ cells, spelling }: Omit<Sample, "from">): Survey {
  return {
    helpers: [`list_transform([${cells}], lambda cell: ${kindOf("cell", spelling)}) AS kinds`],
    aggregates: cells.map((_, index) => `bit_or(kinds[${index + 1}])`),
  };
}

async function exactType(samples: readonly Sample[], column: number, database: Database): Promise<types.DataType> {
  const parts = samples.map(
    ({ from, cells, spelling }) =>
      `SELECT trim(${withDecimalPoint(cells[column] ?? "NULL", spelling)}, ' -') FROM ${from}`,
  );
  const [[whole, scale] = []] = await database.rows(
    `SELECT max(length(split_part(n, '.', 1))), max(length(split_part(n, '.', 2))) FROM (${parts.join(" UNION ALL ")}) AS t(n)`,
  );
  return decimalOf(Number(whole), Number(scale));
}

export function decimalOf(whole: number, scale: number): types.DataType {
  return whole + scale > MAX_PRECISION ? types.STRING : types.decimalType(whole + scale, scale);
}

/** The type of a column with these kinds of cell. Undefined for a decimal, whose size the kinds do not tell. */
export function typeOfKinds(seen: number, hasPattern: boolean): types.DataType | undefined {
  const choices: [number, types.DataType | undefined][] = [
    [0, types.STRING],
    [KIND.int, types.INT],
    [KIND.int | KIND.bigint | KIND.long, types.BIGINT],
    [KIND.int | KIND.bigint | KIND.fraction, types.DOUBLE],
    [PLAIN_NUMBERS, undefined],
    [KIND.int | KIND.bigint | KIND.fraction | KIND.rendered | KIND.real, types.DOUBLE],
    [KIND.boolean, types.BOOLEAN],
    [KIND.date, types.DATE],
    [KIND.timestamp | (hasPattern ? 0 : KIND.date), types.TIMESTAMP],
  ];
  const [, type] = choices.find(([allowed]) => (seen & ~allowed) === 0) ?? [0, types.STRING];
  return type;
}

/** The narrowest types that hold every value as it is, given each sample's `kindSurvey`. */
export async function typesFrom(
  samples: readonly Sample[],
  kinds: readonly Row[],
  database: Database,
): Promise<types.DataType[]> {
  const found: types.DataType[] = [];
  for (const column of samples[0]?.cells.keys() ?? []) {
    const seen = kinds.reduce((all, row) => all | Number(row[column] ?? 0), 0);
    const hasPattern = samples.some(({ spelling }) => spelling.dateFormat ?? spelling.timestampFormat);
    found.push(typeOfKinds(seen, hasPattern) ?? (await exactType(samples, column, database)));
  }
  return found;
}

export async function inferTypes(samples: readonly Sample[], database: Database): Promise<types.DataType[]> {
  const kinds: Row[] = [];
  for (const sample of samples) kinds.push(...(await database.rows(surveyQuery(kindSurvey(sample), sample.from))));
  return typesFrom(samples, kinds, database);
}
