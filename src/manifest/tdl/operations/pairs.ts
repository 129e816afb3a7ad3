import type { SourceText } from "../../../diagnostics/source-text.js";
import { joined, sql, text } from "../../../dialect/spark-text.js";
import { lineOf } from "../../../steps/delimited.js";
import { defineOperation, type Made, one, PAIR, positional } from "../operation.js";
import { choice, columns, integer, optional, printed, string, withDefault } from "../parameters.js";
import { asFields, pairFields, pairNames } from "../records.js";
import type { Names } from "../shape.js";
import type { Column, Source } from "../source.js";

const textsOf = (fields: readonly Column[]): SourceText[] => fields.map((field) => field.text);
const namesOf = (fields: readonly Column[]): Names => fields.map(({ source, index }) => source.names[index]);

/** A pair for each key, whose value is an aggregate. */
export function perKey(pairs: Source, value: SourceText, delimiter: string, rest = pairs.from): Made {
  return {
    query: sql`SELECT ${pairs.key}, ${joined(asFields([printed(value)]))} FROM ${rest} GROUP BY ${pairs.key}`,
    shape: { kind: "pair", layout: 1, delimiter, names: [], key: pairs.stream.key },
  };
}

export const pairOperations = [
  defineOperation({
    verb: "mapToPair",
    summary: "Gives each record a key. Key and value are lines with the output's delimiter.",
    inputs: one(),
    outputs: one(PAIR),
    parameters: {
      "key.columns": columns("The fields of the key."),
      "value.columns": optional(columns("The fields of the value; by default the whole line, as it is.")),
      "key.length": withDefault(-1, integer("If positive, the key is cut to so many characters.")),
    },
    compile({ "key.columns": keys, "value.columns": values, "key.length": length }, { inputs: { rows }, delimiter }) {
      const line = lineOf(textsOf(keys), delimiter);
      const key = { delimiter, names: length > 0 ? undefined : namesOf(keys) };
      const value = values ? { layout: values.length, delimiter, names: namesOf(values) } : rows.shape;
      return {
        query: sql`SELECT ${length > 0 ? sql`left(${line}, ${length})` : line} AS key,
          ${values ? joined(asFields(textsOf(values))) : rows.stored} FROM ${rows.from}`,
        shape: { ...value, kind: "pair", key },
      };
    },
  }),
  defineOperation({
    verb: "countByKey",
    summary: "Gives a pair for each key, whose value is the number of its records.",
    inputs: one(PAIR),
    outputs: one(PAIR),
    parameters: {},
    compile: (_, { inputs: { rows }, delimiter }) => perKey(rows, sql`count(*)`, delimiter, rows.unsplit),
  }),
  defineOperation({
    verb: "collapsePair",
    summary:
      "Turns pairs into lines: key, delimiter and value, or with `ds.output.columns` the listed fields of the value alone.",
    inputs: one(PAIR),
    outputs: one(),
    parameters: {},
    generates: [],
    compile(_, call) {
      const { inputs, delimiter } = call;
      const { rows } = inputs;
      if (call.list) return call.project({ rest: rows.from });
      return {
        query: sql`SELECT concat(${rows.key}, ${text(delimiter)}, ${rows.line}) AS value, ${pairFields(rows)} AS fields
          FROM ${rows.from}`,
        shape: { kind: "csv", layout: "apart", delimiter, names: pairNames(rows), isUnknown: rows.stream.isUnknown },
      };
    },
  }),
  defineOperation({
    verb: "joinByKey",
    summary: "Joins two streams of pairs on their keys. The output lists fields of the two values.",
    inputs: positional({ left: PAIR, right: PAIR }),
    outputs: one(),
    parameters: {
      join: withDefault(
        "INNER",
        choice("The kind of join.", { INNER: sql`INNER`, LEFT: sql`LEFT`, RIGHT: sql`RIGHT`, OUTER: sql`FULL` }),
      ),
      "default.left": optional(
        string("The line that stands for an absent left value. Fields that it lacks are empty."),
      ),
      "default.right": optional(string("The same for the right.")),
    },
    generates: [],
    compile({ join, "default.left": leftLine, "default.right": rightLine }, call) {
      const { left, right } = call.inputs;
      const fieldOf = ({ source, index, text: field }: Column): SourceText => {
        const line = source === left ? leftLine : rightLine;
        const fallback = line
          ? sql`coalesce(get(${source.split(text(line), source.delimiter)}, ${index}), '')`
          : sql`''`;
        return sql`if(${source.key} IS NULL, ${fallback}, ${field})`;
      };
      return call.project({
        rest: sql`${left.from} ${join} JOIN ${right.from} ON ${left.key} = ${right.key}`,
        fieldOf,
      });
    },
  }),
];
