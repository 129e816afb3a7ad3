import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { stringify } from "yaml";
import { SqlShell, statementsIn } from "../../src/api/sql.js";
import { typeName } from "../../src/data/types.js";
import { valueText } from "../../src/data/value-text.js";
import { run } from "../../src/index.js";
import { temporaryFolder, writeFiles } from "./folders.js";

export const NOW = new Date("2026-01-01T00:00:00Z");

/** A query's rows, each as its cells' text joined by commas, with NULL for null. */
export async function queryLines(cwd: string, query: string, options = {}) {
  const shell = await SqlShell.open({ cwd, now: NOW, ...options });
  try {
    const { columns, batches, timeZone } = await shell.execute(statementsIn(query)[0]);
    const lines = [];
    for await (const batch of batches) {
      for (const row of batch)
        lines.push(row.map((value, at) => valueText(value, columns[at].type, timeZone) ?? "NULL").join(","));
    }
    return {
      header: columns.map(({ name }) => name).join(","),
      schema: columns.map(({ name, type }) => `${name} ${typeName(type)}`).join(", "),
      lines,
    };
  } finally {
    await shell.close();
  }
}

/** A project in a temporary folder. A file given as an object is written as YAML. */
export function project(files = {}) {
  const cwd = temporaryFolder();
  const write = (more) => {
    const isText = (content) => typeof content === "string" || content instanceof Uint8Array;
    const texts = Object.entries(more).map(([name, content]) => [name, isText(content) ? content : stringify(content)]);
    writeFiles(cwd, Object.fromEntries(texts));
  };
  write(files);
  const attempt = ({ file = "job.yaml", ...options } = {}) => run(file, { cwd, now: NOW, ...options });
  return {
    cwd,
    write,
    attempt,
    /** Runs the job, which must succeed, and returns the result of its first entry. */
    async run(options = {}) {
      const result = await attempt(options);
      expect(result.problems.filter((problem) => problem.severity === "error")).toEqual([]);
      expect(result.status).toBe("succeeded");
      return { ...result.jobs[0], problems: result.problems };
    },
    /** A query's rows as sorted lines. */
    lines: async (query, options = {}) => (await queryLines(cwd, query, options)).lines.sort(),
    /** Every file and folder under `folder`. */
    tree: (folder = "lake") =>
      readdirSync(cwd, { recursive: true })
        .filter((name) => name.startsWith(folder))
        .sort(),
  };
}
