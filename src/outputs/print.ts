import { ALL_ROWS } from "../data/predicate.js";
import { slot, slots } from "../dialect/duckdb-text.js";
import { optionErrors } from "../plan/option-rules.js";
import { jsonObject } from "./json.js";
import { assertOnlyAppends } from "./operation.js";
import { TEXT_OPTIONS } from "./text/values.js";
import type { Writer } from "./writer.js";

const toStandardOutput = (text: string): Promise<unknown> => new Promise((done) => process.stdout.write(text, done));

/** A line for each row: the text of a view's only column, or else a JSON object. */
export const writer: Writer = {
  check(target, problems) {
    const { options, at } = target.output;
    assertOnlyAppends(target, "printed rows");
    for (const error of optionErrors(options, { ...TEXT_OPTIONS, ignoreNullFields: "flag" }, "print", problems))
      problems.report(error, at);
  },

  async stage({ output }, rows, workspace) {
    const { columns } = rows;
    const { database, print = toStandardOutput } = workspace;
    const isText = columns.length === 1 && columns[0]?.type.kind === "string";
    const writing = { columns, options: output.options, codec: "none", name: "", workspace };
    const line = isText ? slot(0) : jsonObject(columns, slot, writing, 0);
    const table = database.freshName("lines");
    const from = `(${await rows.scan(ALL_ROWS)}) AS printed${slots(columns)}`;
    const [[count] = []] = await database.rows(`CREATE TABLE ${table} AS SELECT ${line} AS line FROM ${from}`);
    return {
      async commit() {
        for await (const batch of database.stream(`FROM ${table}`))
          await print(batch.map(([text]) => `${text ?? ""}\n`).join(""));
        return { operation: count ? "append" : "unchanged", rows: Number(count), files: 0, bytes: 0 };
      },
      discard: async () => undefined,
    };
  },
};
