// Bare DuckDB: runs the statements of a JSON file, and prints the rows of each.
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
const connection = await instance.connect();
const results = [];
for (const statement of JSON.parse(readFileSync(process.argv[2], "utf8"))) {
  results.push((await connection.runAndReadAll(statement)).getRowsJson());
}
console.log(JSON.stringify(results));
