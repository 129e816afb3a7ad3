import { invalid } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../../dialect/spark-text.js";
import { badValue } from "../keys.js";
import { anyNumber, defineOperation, one, PAIR } from "../operation.js";
import {
  choice,
  column,
  columns,
  double,
  names,
  optional,
  type Parameter,
  printed,
  quotient,
  real,
  string,
  withDefault,
} from "../parameters.js";
import { fieldColumn } from "../shape.js";
import { type Column, referredTo, Source } from "../source.js";
import { columnNames } from "../stream-keys.js";
import { across, CALCULATION, down } from "./calculations.js";
import { perKey } from "./pairs.js";

const listed = columns(
  "The numbers. One that is listed twice counts once. A sole `stream.fee*` means all with that prefix.",
);
const columnsOrPrefix: Parameter<Column[]> = {
  ...listed,
  read(given, source) {
    const [, pattern] = /^\s*([^,]*)\*\s*$/.exec(given.value) ?? [];
    if (pattern === undefined) return listed.read(given, source);
    const [, prefix] = referredTo(pattern, [source], given.at);
    const found = source.names.flatMap((name, index) => (name?.startsWith(prefix) ? [source.column(index)] : []));
    if (found.length > 0) return found;
    if (source.stream.isUnknown) return [source.column(0)];
    throw badValue(given, `no column's name starts with "${prefix}"`);
  },
};

type Series = (value: SourceText, constant: number) => SourceText;

const SMALL_SAMPLE = 30;
const fit: Series = (value, constant) => sql`${quotient(value, sql`series.largest`)} * ${double(constant)}`;
// The mean of equal values may be rounded away from them, which would make their 0/0 an infinity.
const zScore: Series = (value) =>
  sql`if(series.deviation = 0, double('NaN'), (${value} - series.mean) / series.deviation)`;

export const mathOperations = [
  defineOperation({
    verb: "columnsMath",
    summary: "Applies a function to several fields of each record.",
    inputs: one(),
    outputs: one(),
    parameters: { "calc.columns": columnsOrPrefix, ...CALCULATION },
    generates: ["_result"],
    compile({ "calc.columns": fields, "calc.function": calculate, "calc.const": constant }, call) {
      const numbers = [...new Map(fields.map(({ index, number }) => [index, number])).values()];
      const generated = { _result: printed(calculate(across(numbers), constant, call)) };
      return call.project({ rest: call.inputs.rows.from, generated });
    },
  }),
  defineOperation({
    verb: "keyedMath",
    summary: "Applies a function to the values of each key.",
    inputs: one(PAIR),
    outputs: one(PAIR),
    parameters: { "calc.column": optional(column("The field of the value; by default all of it.")), ...CALCULATION },
    compile({ "calc.column": field, "calc.function": calculate, "calc.const": constant }, call) {
      const { rows } = call.inputs;
      const value = field?.number ?? rows.numberIn(rows.line, "a pair");
      return perKey(rows, calculate(down(value), constant, call), call.delimiter);
    },
  }),
  defineOperation({
    verb: "seriesMath",
    summary: "Measures each value against its whole column.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "calc.column": column("The value."),
      "calc.function": choice(
        `The first three give x/max·c. \`STDDEV\` gives (x − mean)/σ, with the σ of a population below ${SMALL_SAMPLE} records, and else that of a sample.`,
        { FIT: fit, NORMALIZE: fit, RENORMALIZE: fit, STDDEV: zScore },
      ),
      "calc.const": withDefault(100, real("The constant c.")),
    },
    generates: ["_result"],
    compile({ "calc.column": { number }, "calc.function": measure, "calc.const": constant }, call) {
      const { rows } = call.inputs;
      const series = sql`SELECT max(x) AS largest, avg(x) AS mean,
        if(count(*) < ${SMALL_SAMPLE}, stddev_pop(x), stddev_samp(x)) AS deviation
        FROM (SELECT ${number} AS x FROM ${rows.from}) AS numbers`;
      const generated = { _result: printed(measure(number, constant)) };
      return call.project({ rest: sql`${rows.from} CROSS JOIN (${series}) AS series`, generated });
    },
  }),
  defineOperation({
    verb: "weightedSum",
    summary:
      "Groups the records of all inputs by their payload, and gives Σcount, Σcount·value and their quotient. Its parameters are bare names, looked up in each input.",
    inputs: anyNumber(),
    outputs: one(),
    parameters: {
      "count.col": string("The column of the weight, an integer."),
      "value.col": string("The column of the value."),
      "payload.columns": names("The columns to group by."),
      "default.columns": optional({ ...names("The columns of the inputs that declare none."), read: columnNames }),
    },
    generates: ["_payload_NAME", "_total_count", "_total_value", "_weighted_sum"],
    compile({ "count.col": count, "value.col": value, "payload.columns": payload, "default.columns": layout }, call) {
      const repeated = payload.find((name, index) => payload.indexOf(name) < index);
      if (repeated)
        throw invalid("duplicate-column", `the payload has "${repeated}" twice`, { at: call.at("payload.columns") });
      const selects = call.sources.map(({ stream, reading }) => {
        const source = new Source(stream, { ...reading, declared: reading.declared ?? layout });
        const keys = payload.map(
          (name, index) => sql`${source.named(name, call.at("payload.columns")).text} AS ${fieldColumn(index)}`,
        );
        return sql`SELECT ${joined(keys)}, ${source.named(count.trim(), call.at("count.col")).integer} AS weight,
          ${source.named(value.trim(), call.at("value.col")).number} AS amount FROM ${source.from}`;
      });
      const keys = joined(payload.map((_, index) => fieldColumn(index)));
      const totals = sql`SELECT ${keys}, sum(weight) AS weight, sum(weight * amount) AS amount
        FROM ${ident(call.step(joined(selects, "\nUNION ALL ")))} GROUP BY ${keys}`;
      const generated = {
        ...Object.fromEntries(payload.map((name, index) => [`_payload_${name}`, fieldColumn(index)])),
        _total_count: printed(sql`weight`),
        _total_value: printed(sql`amount`),
        _weighted_sum: printed(quotient(sql`amount`, sql`weight`)),
      };
      return call.project({ rest: sql`(${totals}) AS totals`, generated, sources: [] });
    },
  }),
];
