import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "../storage/package-files.js";

let definitions: Map<string, string> | undefined;

function readDefinitions(): Map<string, string> {
  const found = new Map<string, string>();
  for (const file of readdirSync(packagePath("sql")).filter((name) => name.endsWith(".sql"))) {
    const script = readFileSync(packagePath("sql", file), "utf8").replace(/^\s*--.*$/gm, "");
    for (const statement of script.split(/^(?=CREATE MACRO )/m)) {
      const name = /^CREATE MACRO (\w+)/.exec(statement)?.[1];
      if (name) found.set(name, statement);
    }
  }
  return found;
}

/** The statement in `sql/` that creates the macro `name`. */
export function macroDefinition(name: string): string | undefined {
  definitions ??= readDefinitions();
  return definitions.get(name);
}

/** The `firn_…` macros and column functions that `sql` calls. */
export function helpersCalledBy(sql: string): Set<string> {
  return new Set(sql.match(/\bfirn_\w+(?=\()/g));
}
