import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Answer } from "./answers.js";

const FOLDER = join(import.meta.dirname, "../dialect/queries");

/** The views that the recorded queries read. */
export const views = {
  t: `SELECT * FROM VALUES (1, 'a', 10.5, DATE '2020-01-01'), (2, 'b', 20.25, DATE '2020-02-01'), (2, 'c', NULL, NULL),
    (NULL, 'a', 5.0, DATE '2021-03-04'), (3, NULL, 7.0, DATE '2020-01-02') v(id, s, m, d)`,
  u: "SELECT * FROM VALUES (1, 'x'), (2, 'y'), (4, 'z'), (NULL, 'n') v(id, name)",
  n: `SELECT * FROM VALUES (1, array(1, 2), map('a', 1, 'b', 2), named_struct('x', 1, 'y', 'p')),
    (2, array(), map(), named_struct('x', 2, 'y', NULL)), (3, NULL, NULL, NULL) v(id, arr, mp, st)`,
};

/** Each `.sql` file holds a query a line, and `SET key=value` lines for all of them. Spark's answers lie beside it. */
export function queryFiles() {
  return readdirSync(FOLDER)
    .filter((name) => name.endsWith(".sql"))
    .map((name) => {
      const lines = readFileSync(join(FOLDER, name), "utf8").split("\n").filter(Boolean);
      const settings = lines.filter((line) => line.startsWith("SET "));
      return {
        name,
        conf: Object.fromEntries(settings.map((line) => line.slice("SET ".length).split("="))),
        queries: lines.filter((line) => !settings.includes(line)),
        answersPath: join(FOLDER, name.replace(/sql$/, "jsonl")),
      };
    });
}

/** Without what two right answers may differ in: the last digits of a double, and the order of rows unless `ordered`. */
export function comparable({ columns, rows }: Answer, ordered = false) {
  const cell = (value, index) =>
    columns[index].type === "double" && typeof value === "number" ? Number(value.toPrecision(12)) : value;
  const lines = rows.map((row) => JSON.stringify(row.map(cell)));
  return { columns, rows: ordered ? lines : lines.sort() };
}
