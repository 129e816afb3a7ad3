import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../../dialect/spark-text.js";
import type { Call } from "../call.js";
import { anyNumber, defineOperation, one, positional } from "../operation.js";
import { choice, column, optional, withDefault } from "../parameters.js";
import { fixed, passed } from "../records.js";
import { columnsOf, type Shape } from "../shape.js";
import { type Column, Source } from "../source.js";

const LINES_OR_PAIRS = ["csv", "pair"] as const;

/** One shape that holds the records of all sources without changing a line. */
function commonShape(sources: readonly Source[]): { shape: Shape; isAlike: boolean } {
  const shapes = sources.map(({ shape }) => shape);
  const [first] = shapes as [Shape];
  const isAlike = shapes.every(({ layout, delimiter }) => layout === first.layout && delimiter === first.delimiter);
  const named = shapes.filter(({ names }) => names.length > 0);
  const names = (named[0]?.names ?? []).map((name, index) =>
    named.every((other) => other.names[index] === name) ? name : undefined,
  );
  const isUnknown = shapes.some((shape) => shape.isUnknown);
  const delimiter = shapes.find((shape) => shape.delimiter !== undefined)?.delimiter;
  const isMixed = shapes.some((shape) => shape.isMixed || shape.delimiter !== delimiter);
  const layout = isAlike ? first.layout : "apart";
  return { shape: { ...first, layout, delimiter, names, isUnknown, isMixed }, isAlike };
}

/** Lines that are still whole, merged with some that are not, are split as the output's consumers would split them. */
function splitAlike({ sources, nextDelimiter }: Call): readonly Source[] {
  const isWhole = ({ shape }: Source): boolean => shape.delimiter === undefined;
  if (sources.every(isWhole)) return sources;
  return sources.map((source) =>
    isWhole(source)
      ? new Source({ ...source.stream, delimiter: nextDelimiter ?? source.delimiter }, source.reading)
      : source,
  );
}

function comparedBy(source: Source, field: Column | undefined): SourceText {
  return source.stream.kind === "pair" ? source.key : (field?.text ?? source.line);
}

export const setOperations = [
  defineOperation({
    verb: "distinct",
    summary: "Drops repeated lines or pairs. With a column, it gives that column's values alone.",
    inputs: one(LINES_OR_PAIRS),
    outputs: one(LINES_OR_PAIRS),
    parameters: { "unique.column": optional(column("The column whose values are wanted; not for pairs.")) },
    compile({ "unique.column": field }, call) {
      const { rows } = call.inputs;
      if (!field || rows.stream.kind === "pair")
        return passed(rows, sql`(SELECT DISTINCT * FROM ${ident(rows.stream.view)}) AS ${rows.alias}`);
      const values = sql`(SELECT DISTINCT ${field.text} AS field FROM ${rows.from}) AS once`;
      return fixed([sql`field`], values, call.delimiter, [rows.names[field.index]]);
    },
  }),
  defineOperation({
    verb: "union",
    summary: "Merges streams, comparing whole lines. Repeats are kept.",
    inputs: anyNumber(),
    outputs: one(),
    parameters: {
      spec: withDefault(
        "CONCAT",
        choice("All lines, those that only one input has, or every copy of those that all inputs have.", {
          CONCAT: "all",
          XOR: "one",
          AND: "every",
        } as const),
      ),
    },
    compile({ spec }, call) {
      const sources = splitAlike(call);
      const { shape, isAlike } = commonShape(sources);
      const selects = sources.map((source, index) => {
        const stored = isAlike ? source.stored : sql`${source.line} AS value, ${source.fields} AS fields`;
        const member = source.stream.isFamily ? source.own(sql`stream`) : sql`''`;
        const marks = spec === "all" ? sql`` : sql`, ${source.line} AS line, concat('${index} ', ${member}) AS origin`;
        return sql`SELECT ${stored}${marks} FROM ${isAlike ? source.unsplit : source.from}`;
      });
      const query = joined(selects, "\nUNION ALL ");
      if (spec === "all") return { query, shape };
      const merged = ident(call.step(query));
      const counts = sources.map(({ stream }) =>
        stream.isFamily ? sql`(SELECT count(DISTINCT stream) FROM ${ident(stream.view)})` : sql`1`,
      );
      const wanted = sql`SELECT line FROM ${merged} GROUP BY line
        HAVING count(DISTINCT origin) = ${spec === "one" ? sql`1` : joined(counts, " + ")}`;
      return {
        query: sql`SELECT ${joined(columnsOf(shape))} FROM ${merged} AS merged
          LEFT SEMI JOIN (${wanted}) AS wanted ON merged.line = wanted.line`,
        shape,
      };
    },
  }),
  defineOperation({
    verb: "subtract",
    summary:
      "Keeps the records of the first input that the second lacks, with their repeats. A pair is compared by its key, and a line by its column or else whole.",
    inputs: positional({ minuend: LINES_OR_PAIRS, subtrahend: LINES_OR_PAIRS }),
    outputs: one(LINES_OR_PAIRS),
    parameters: {
      "minuend.column": optional(column("What is compared of the first input.", "minuend")),
      "subtrahend.column": optional(column("What is compared of the second.", "subtrahend")),
    },
    compile: ({ "minuend.column": left, "subtrahend.column": right }, { inputs: { minuend, subtrahend } }) =>
      passed(
        minuend,
        sql`${minuend.from} LEFT ANTI JOIN ${subtrahend.from} ON ${comparedBy(minuend, left)} = ${comparedBy(subtrahend, right)}`,
      ),
  }),
];
