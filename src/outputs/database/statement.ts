import { valueAsText } from "../../connections/encode.js";
import { numbered } from "../../connections/placeholders.js";
import { serverOf, settingsOf } from "../../connections/server.js";
import { checkOptions } from "../../connections/subject.js";
import { ALL_ROWS } from "../../data/predicate.js";
import { typeName } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { findOption, type Option, textOption } from "../../plan/options.js";
import type { Target, Writer } from "../writer.js";
import { stageIn } from "./transaction.js";

function statementOf({ place, output }: Target): Option {
  const query = findOption(settingsOf(place, output.options), "query");
  if (query) return query;
  throw invalid("missing-key", 'a JDBCQuery output needs the option "query"', { hint: "write ? for each column" });
}

const PLAIN_INSERT = /^(\s*INSERT\s+INTO\s[^?]*\bVALUES\s*)(\([?,\s]*\))[\s;]*$/i;
const MOST_PLACEHOLDERS = 30_000;

/** A plain INSERT can take several rows in one statement. */
function batching(statement: string, width: number, { output }: Target): { size: number; text(rows: number): string } {
  const [, head, tuple] = PLAIN_INSERT.exec(statement) ?? [];
  if (!head) return { size: 1, text: () => statement };
  const wanted = Number(textOption(output.options, "maxBatchSize", "batchsize")) || 1;
  const size = Math.max(1, Math.floor(Math.min(wanted, MOST_PLACEHOLDERS / width)));
  return { size, text: (rows) => head + Array(rows).fill(tuple).join() };
}

/** `JDBCQuery`: runs the user's statement once for each row. */
export const writer: Writer = {
  check(target, problems) {
    const { options, table } = target.output;
    serverOf(target.place, options);
    statementOf(target);
    checkOptions(options, { maxBatchSize: "harmless", batchsize: "harmless" }, "a JDBCQuery output", problems);
    if (table.merge) throw unsupported("a merge in a JDBCQuery output", { at: table.merge.at });
  },

  stage: (target, rows, workspace) =>
    stageIn(target, workspace, async ({ connection }) => {
      if (target.replaces) throw unsupported("a full refresh of a JDBCQuery output, whose earlier rows would stay,");
      const { vendor, server } = connection;
      const { columns } = rows;
      const { value: statement, at } = statementOf(target);
      const { count } = numbered(statement, server.system);
      if (count !== columns.length) {
        const message = `the query has ${plural(count, "placeholder")}, but the rows have ${plural(columns.length, "column")}`;
        throw invalid("schema-mismatch", message, { at, hint: "each ? takes one column, in order" });
      }
      const values = columns.map(({ name, type }, index) => {
        if (!vendor.columnType(type, false)) {
          throw unsupported(`binding the ${typeName(type)} column "${name}"`, { hint: "make it text in a step" });
        }
        if (type.kind === "binary") return slot(index);
        return valueAsText(type.kind === "boolean" ? `${slot(index)}::INTEGER` : slot(index), type, vendor.hexPrefix);
      });
      const query = `SELECT ${values.join(", ")} FROM (${await rows.scan(ALL_ROWS)}\n) AS given${slots(columns)}`;
      const { size, text } = batching(statement, count, target);
      let [sent, rowsAffected] = [0, 0];
      for await (const batch of workspace.database.stream(query)) {
        for (let start = 0; start < batch.length; start += size) {
          const some = batch.slice(start, start + size);
          const bound = some
            .flat()
            .map((cell) => (cell instanceof Uint8Array ? Buffer.from(cell) : (cell as string | null)));
          rowsAffected += await connection.change(text(some.length), bound);
        }
        sent += batch.length;
      }
      return { operation: "query", rows: sent, files: 0, bytes: 0, counts: { rowsAffected } };
    }),
};
