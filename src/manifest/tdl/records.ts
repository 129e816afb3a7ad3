import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql } from "../../dialect/spark-text.js";
import { lineOfArray } from "../../steps/delimited.js";
import type { Made } from "./operation.js";
import { fieldColumn, type Names } from "./shape.js";
import type { Source } from "./source.js";

// The ways in which an operation builds its records. `rest` is all that follows FROM.

/** The source's records, unchanged. */
export function passed(source: Source, rest: SourceText): Made {
  return { query: sql`SELECT ${source.stored} FROM ${rest}`, shape: source.shape };
}

export function kept(source: Source, condition: SourceText): Made {
  return passed(source, sql`${source.from} WHERE ${condition}`);
}

export function asFields(values: readonly SourceText[]): SourceText[] {
  return values.map((value, index) => sql`${value} AS ${fieldColumn(index)}`);
}

/** Records of so many fields, each a text. */
export function fixed(values: readonly SourceText[], rest: SourceText, delimiter: string, names: Names = []): Made {
  return {
    query: sql`SELECT ${joined(asFields(values))} FROM ${rest}`,
    shape: { kind: "csv", layout: values.length, delimiter, names },
  };
}

/** Records of any length, from an array of texts. */
export function ragged(fields: SourceText, rest: SourceText, delimiter: string, names: Names): Made {
  return {
    query: sql`SELECT ${lineOfArray(sql`fields`, delimiter)} AS value, fields
      FROM (SELECT ${fields} AS fields FROM ${rest}) AS records`,
    shape: { kind: "csv", layout: "apart", delimiter, names },
  };
}

/** The fields of a pair's key, as an array, followed by those of its value. */
export function pairFields(pair: Source): SourceText {
  const { names, delimiter = "" } = pair.stream.key ?? {};
  return sql`concat(${names ? pair.split(pair.key, delimiter) : sql`array(${pair.key})`}, ${pair.fields})`;
}

export function pairNames({ stream, names }: Source): Names {
  return [...(stream.key?.names ?? [undefined]), ...names];
}
