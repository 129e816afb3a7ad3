import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { badValue } from "../keys.js";
import { CSV, defineOperation, named, one } from "../operation.js";
import { column, double, type Given, integer, listOf, realIn, string, withDefault } from "../parameters.js";
import { kept, passed } from "../records.js";

type Test = (value: SourceText) => SourceText;

function rangeIn(given: Given): Test[] {
  const written = given.value;
  const bare = written.replace(/[[\]()]/g, "");
  const [, low = "", high = ""] = /^\s*?([^\s;]*)[\s;]+([^\s;]*)\s*$/.exec(bare) ?? [];
  const bounds = [
    [low, written.includes("[") ? sql`>=` : sql`>`],
    [high, written.includes("]") ? sql`<=` : sql`<`],
  ] as const;
  const tests = bounds
    .filter(([bound]) => bound !== "")
    .map(([bound, sign]): Test | undefined => {
      const limit = realIn(bound);
      return limit === undefined ? undefined : (value) => sql`${value} ${sign} ${double(limit)}`;
    });
  if (tests.length > 0 && tests.every((test) => test !== undefined)) return tests;
  throw badValue(given, "write two bounds, of which one may be empty: [0 50], (2;) or ;7]");
}

const percentile = (summary: string): ReturnType<typeof integer> => withDefault(-1, integer(summary));

export const filterOperations = [
  defineOperation({
    verb: "rangeFilter",
    summary: "Keeps the records whose value lies in a range. Those whose value is empty or no number are kept too.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "filtering.column": column("The value."),
      "filtering.range": {
        type: "range",
        summary:
          "Two bounds parted by a blank or `;`, of which one may be empty. `[` includes the low one and `]` the high one: `[1 9)`, `(2;)`.",
        read: rangeIn,
      },
    },
    compile({ "filtering.column": { text: field }, "filtering.range": tests }, { inputs: { rows } }) {
      const value = rows.own(sql`number`);
      const inside = joined(
        tests.map((test) => test(value)),
        " AND ",
      );
      const numbered = rows.widened(sql`try_cast(${field} AS double) AS number`);
      return passed(rows, sql`${numbered} WHERE coalesce(isnan(${value}) OR ${inside}, true)`);
    },
  }),
  defineOperation({
    verb: "percentileFilter",
    summary:
      "Keeps the records whose value lies between two percentiles, both included. Of n sorted values, percentile p is the one at index floor(n·p/100), counted from 0.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "filtering.column": column("The value."),
      "percentile.bottom": percentile("The lower percentile; none if negative."),
      "percentile.top": percentile("The upper percentile; none if negative."),
    },
    compile({ "filtering.column": { number }, "percentile.bottom": bottom, "percentile.top": top }, call) {
      const { rows } = call.inputs;
      if (bottom < 0 && top < 0) throw call.fault("needs percentile.bottom or percentile.top");
      if (top >= 0 && top < Math.min(bottom, 100)) throw call.fault("has its top below its bottom", "percentile.top");
      const numbered = ident(call.step(sql`SELECT ${rows.stored}, ${number} AS number FROM ${rows.from}`));
      const cut = (share: number): SourceText => sql`max(if(place = least(n * ${share} DIV 100, n - 1), number, NULL))`;
      const cuts = sql`SELECT ${cut(Math.max(bottom, 0))} AS low, ${cut(top < 0 ? 100 : top)} AS high FROM (
        SELECT number, row_number() OVER (ORDER BY number) - 1 AS place, count(*) OVER () AS n FROM ${numbered}) AS ranked`;
      return passed(
        rows,
        sql`${numbered} AS ${rows.alias} CROSS JOIN (${cuts}) AS cuts WHERE number BETWEEN low AND high`,
      );
    },
  }),
  defineOperation({
    verb: "exactMatch",
    summary: "Keeps the records whose field is one of the given texts.",
    inputs: one(),
    outputs: one(),
    parameters: {
      "match.column": column("The field."),
      "match.values": listOf(string("The texts. Letter case counts.")),
    },
    compile: ({ "match.column": field, "match.values": values }, { inputs: { rows } }) =>
      kept(rows, sql`${field.text} IN (${joined(values.map(text))})`),
  }),
  defineOperation({
    verb: "listMatch",
    summary: "Keeps the records of `source` whose field occurs in `values`. No record is multiplied.",
    inputs: named({ source: CSV, values: CSV }),
    outputs: one(),
    parameters: {
      "source.match.column": column("The field of `source`.", "source"),
      "values.match.column": column("The field of `values`.", "values"),
    },
    compile: ({ "source.match.column": field, "values.match.column": listed }, { inputs: { source, values } }) =>
      passed(source, sql`${source.from} LEFT SEMI JOIN ${values.from} ON ${field.text} = ${listed.text}`),
  }),
];
