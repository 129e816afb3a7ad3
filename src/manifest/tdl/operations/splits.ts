import { invalid } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { joined, sql, text } from "../../../dialect/spark-text.js";
import type { Call } from "../call.js";
import { CSV, defineOperation, type Made, named, one } from "../operation.js";
import { column, printed, string } from "../parameters.js";
import { asFields, fixed } from "../records.js";
import { fieldColumn } from "../shape.js";
import type { Column } from "../source.js";
import { CALENDAR_COLUMNS } from "./calendar-columns.js";

const OUTPUTS = named({ template: CSV, distinct_splits: CSV }, "distinct_splits");
const TEMPLATE = string(
  "What takes the place of the `*` in the name of the output `template`, with `{stream.column}` for each value.",
);

interface Split {
  readonly column: Column;
  readonly value: SourceText;
}

function split(splits: readonly Split[], template: string, call: Call<"rows">): Made[] {
  const { rows } = call.inputs;
  const at = call.use.outputs[0]?.at;
  const name = call.output.replace("*", () => template);
  if (!call.output.includes("*") || name.includes("*"))
    throw invalid("bad-value", "the output template needs one *, for the split.template", {
      at,
      hint: "write a name such as by_*",
    });
  const missing = splits.find(({ column }) => !name.includes(`{${column.reference}}`));
  if (missing) throw call.fault(`needs {${missing.column.reference}} in its split.template`, "split.template");
  const pieces = name.split(/\{([^{}]*)\}/);
  const parts = pieces.map((piece, index) => {
    const part = index % 2 === 0 ? text(piece) : splits.find(({ column }) => column.reference === piece)?.value;
    if (part) return part;
    throw call.fault(`does not split by {${piece}}, which its split.template names`, "split.template");
  });
  const values = asFields(splits.map(({ value }) => value));
  return [
    {
      query: sql`SELECT concat(${joined(parts)}) AS stream, ${rows.stored} FROM ${rows.from}`,
      shape: rows.shape,
      family: pieces.filter((_, index) => index % 2 === 0),
    },
    fixed(
      splits.map((_, index) => fieldColumn(index)),
      sql`(SELECT DISTINCT ${joined(values)} FROM ${rows.from}) AS splits`,
      rows.delimiter,
      splits.map(({ column }) => rows.names[column.index]),
    ),
  ];
}

export const splitOperations = [
  defineOperation({
    verb: "splitByColumn",
    summary:
      "Makes a stream for each value of a column: the output `in_*` and the template `{trips.city}` give `in_Oslo` and `in_Riga`. `distinct_splits` lists the values.",
    inputs: one(),
    outputs: OUTPUTS,
    parameters: { "split.column": column("The column."), "split.template": TEMPLATE },
    compile: ({ "split.column": column, "split.template": template }, call) =>
      split([{ column, value: column.text }], template, call),
  }),
  defineOperation({
    verb: "splitByDate",
    summary:
      "As `splitByColumn`, for each combination of the integer columns that are given. `distinct_splits` has them in the order below, with the input's delimiter.",
    inputs: one(),
    outputs: OUTPUTS,
    parameters: { ...CALENDAR_COLUMNS, "split.template": TEMPLATE },
    compile({ "split.template": template, ...calendar }, call) {
      const splits = Object.values(calendar).flatMap((column) =>
        column ? [{ column, value: printed(column.integer) }] : [],
      );
      if (splits.length === 0) throw call.fault(`needs one of ${Object.keys(CALENDAR_COLUMNS).join(", ")}`);
      return split(splits, template, call);
    },
  }),
];
