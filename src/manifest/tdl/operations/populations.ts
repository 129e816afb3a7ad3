import type { SourceText } from "../../../diagnostics/source-text.js";
import { daysOf } from "../../../dialect/expressions/time-text.js";
import { joined, sql, text } from "../../../dialect/spark-text.js";
import type { Call } from "../call.js";
import { CSV, defineOperation, type Made, named, one } from "../operation.js";
import { column, integer, listOf, parsed, printed, quotient, withDefault } from "../parameters.js";
import { fixed } from "../records.js";
import type { Column } from "../source.js";

const MOST_SCORES = 1000;

/** The two columns as the relation `seen (item, member)`. */
function seen(key: Column, value: Column): SourceText {
  return sql`(SELECT ${key.text} AS item, ${value.text} AS member FROM ${key.source.from}) AS seen`;
}

function perItem(key: Column, measure: SourceText, rest: SourceText, call: Call): Made {
  return fixed([sql`item`, printed(measure)], sql`${rest} GROUP BY item`, call.delimiter, [
    key.source.names[key.index],
  ]);
}

/** As `2024-5-1`, which is how integer fields print. */
function dateIn(written: string): string | undefined {
  const [year = 0, month = 0, day = 0] = /^(\d{4})-(\d\d?)-(\d\d?)$/.exec(written)?.slice(1).map(Number) ?? [];
  return daysOf(year, month, day) === undefined ? undefined : `${year}-${month}-${day}`;
}

export const populationOperations = [
  defineOperation({
    verb: "countUniques",
    summary: "Gives each key with the number of its distinct values.",
    inputs: one(),
    outputs: one(),
    parameters: { "count.column": column("The key."), "value.column": column("The value.") },
    compile: ({ "count.column": key, "value.column": value }, call) =>
      perItem(key, sql`count(DISTINCT member)`, seen(key, value), call),
  }),
  defineOperation({
    verb: "reach",
    summary: "Gives each key with the number of its distinct values, divided by the number of lines in `population`.",
    inputs: named({ values: CSV, population: CSV }),
    outputs: one(),
    parameters: { "values.count.column": column("The key."), "values.value.column": column("The value.") },
    compile({ "values.count.column": key, "values.value.column": value }, call) {
      const everyone = sql`(SELECT count(*) AS size FROM ${call.inputs.population.unsplit}) AS population`;
      const share = quotient(sql`count(DISTINCT member)`, sql`max(size)`);
      return perItem(key, share, sql`${seen(key, value)} CROSS JOIN ${everyone}`, call);
    },
  }),
  defineOperation({
    verb: "frequency",
    summary:
      "Gives each key with the median, over the values that occur with it, of the key's share of that value's records.",
    inputs: one(),
    outputs: one(),
    parameters: { "count.column": column("The key."), "value.column": column("The value.") },
    compile({ "count.column": key, "value.column": value }, call) {
      const shares = sql`SELECT item, count(*) / sum(count(*)) OVER (PARTITION BY member) AS share
        FROM ${seen(key, value)} GROUP BY item, member`;
      return perItem(key, sql`median(share)`, sql`(${shares}) AS shares`, call);
    },
  }),
  defineOperation({
    verb: "parametricScore",
    summary:
      "Joins `values` to `multipliers` on their count columns, scores each value of a group by the sum of its multipliers, and gives each group with its best values. Equal scores are ordered by value, and missing ranks are empty.",
    inputs: named({ values: CSV, multipliers: CSV }),
    outputs: named({ scores: CSV }),
    parameters: {
      "values.group.column": column("The group."),
      "values.value.column": column("What is scored."),
      "values.count.column": column("The key of the join."),
      "multipliers.count.column": column("The key of the join.", "multipliers"),
      "multipliers.value.column": column("The multiplier.", "multipliers"),
      "top.scores": withDefault(1, integer("The number of ranks, N.", 1, MOST_SCORES)),
    },
    generates: ["_group", "_value_N", "_score_N"],
    compile(args, call) {
      const { values, multipliers } = call.inputs;
      const scores = sql`SELECT team, item, sum(multiplier) AS score
        FROM (SELECT ${args["values.group.column"].text} AS team, ${args["values.value.column"].text} AS item,
          ${args["values.count.column"].text} AS link FROM ${values.from}) AS scored
        JOIN (SELECT ${args["multipliers.count.column"].text} AS link, ${args["multipliers.value.column"].number} AS multiplier
          FROM ${multipliers.from}) AS multipliers USING (link) GROUP BY team, item`;
      const ranked = (rank: number, value: SourceText): SourceText =>
        sql`coalesce(max(if(place = ${rank}, ${value}, NULL)), '')`;
      const ranks = Array.from({ length: args["top.scores"] }, (_, index) => [
        [`_value_${index + 1}`, ranked(index + 1, sql`item`)],
        [`_score_${index + 1}`, ranked(index + 1, printed(sql`score`))],
      ]);
      return call.project({
        rest: sql`(SELECT *, row_number() OVER (PARTITION BY team ORDER BY score DESC, item) AS place
          FROM (${scores}) AS scores) AS ranked GROUP BY team`,
        generated: { _group: sql`team`, ...Object.fromEntries(ranks.flat()) },
        sources: [],
      });
    },
  }),
  defineOperation({
    verb: "populationFilter",
    summary:
      "Looks at the records of some dates, and gives the users who have enough of them: user, silo (the least of the user's), records, days.",
    inputs: named({ signals: CSV }),
    outputs: named({ signals: CSV }),
    parameters: {
      dates: listOf(parsed("date", "The dates, each as `2024-05-01`.", "write a date such as 2024-05-01", dateIn)),
      "min.days": integer("The fewest distinct days.", 0),
      "min.signals": integer("The fewest records.", 0),
      "max.signals": integer("The most records.", 0),
      "signals.userid.column": column("The user."),
      "signals.silos.column": column("The silo, an integer."),
      "signals.year.column": column("The year."),
      "signals.month.column": column("The month, from 1."),
      "signals.day.column": column("The day of the month."),
    },
    compile(args, call) {
      const { "min.signals": least, "max.signals": most, "signals.userid.column": user } = args;
      if (most < least) throw call.fault("has its max.signals below its min.signals", "max.signals");
      const parts = [args["signals.year.column"], args["signals.month.column"], args["signals.day.column"]];
      const day = sql`concat_ws('-', ${joined(parts.map((part) => printed(part.integer)))})`;
      const users = sql`SELECT ${user.text} AS person, min(${args["signals.silos.column"].integer}) AS silo,
        count(*) AS records, count(DISTINCT ${day}) AS days
        FROM ${user.source.from} WHERE ${day} IN (${joined(args.dates.map(text))}) GROUP BY 1`;
      return fixed(
        [sql`person`, ...[sql`silo`, sql`records`, sql`days`].map(printed)],
        sql`(${users}) AS users WHERE records BETWEEN ${least} AND ${most} AND days >= ${args["min.days"]}`,
        call.delimiter,
        [user.source.names[user.index]],
      );
    },
  }),
];
