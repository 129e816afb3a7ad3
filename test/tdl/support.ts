import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { validate } from "../../src/index.js";
import { project } from "../support/project.js";

export const lines = (...records: string[]) => records.map((record) => `${record}\n`).join("");

/** The keys of one operation. Streams are a list, or an object of slots; `out` names the output unless `to` does. */
export function op(name: string, verb: string, from, definitions = {}, { to = name, columns = "" } = {}) {
  const side = (word, streams) =>
    typeof streams === "string"
      ? [`op.${word}s.${name}=${streams}`]
      : Object.entries(streams).map(([slot, stream]) => `op.${word}.${name}.${slot}=${stream}`);
  return lines(
    `op.operation.${name}=${verb}`,
    ...side("input", from),
    ...side("output", to),
    ...Object.entries(definitions).map(([key, value]) => `op.definition.${name}.${key}=${value}`),
    ...(columns ? [`ds.output.columns.${typeof to === "string" ? to : Object.values(to)[0]}=${columns}`] : []),
  );
}

/** A comma-separated task. Each sink is `[columns, ...records]`, and all operations run in the order given. */
export function taskFiles(sinks: Record<string, string[]>, tee: string, ...keys: string[]) {
  const text = keys.join("\n");
  const task = lines(
    `task.input.sink=${Object.keys(sinks)}`,
    `task.operations=${[...text.matchAll(/^op\.operation\.(.*?)=/gm)].map(([, name]) => name)}`,
    `task.tee.output=${tee}`,
    ...["ds.input.path=in", "ds.output.path=out", "ds.input.delimiter=,", "ds.output.delimiter=,"],
    ...Object.entries(sinks).flatMap(([name, [columns]]) => (columns ? [`ds.input.columns.${name}=${columns}`] : [])),
    text,
  );
  const data = Object.entries(sinks).map(([name, [, ...records]]) => [`in/${name}`, lines(...records)]);
  return { "tasks.ini": task, ...Object.fromEntries(data) };
}

/** The sorted lines of each saved stream under `folder`. */
export function savedIn(folder: string): Record<string, string[]> {
  const markers = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith("/_SUCCESS"));
  return Object.fromEntries(
    markers.map((marker) => {
      const stream = marker.slice(0, -"/_SUCCESS".length);
      const parts = readdirSync(join(folder, stream)).map((name) => join(folder, stream, name));
      const text = parts.filter((part) => statSync(part).isFile()).map((part) => readFileSync(part, "utf8"));
      return [stream, text.join("").split("\n").slice(0, -1).sort()];
    }),
  );
}

export function task(files) {
  const made = project(files);
  const file = Object.keys(files)[0];
  return {
    ...made,
    async saved(options = {}) {
      await made.run({ file, ...options });
      return savedIn(join(made.cwd, "out"));
    },
    /** The first error of a run. */
    error: async (options = {}) =>
      (await made.attempt({ file, ...options })).problems.find(({ severity }) => severity === "error"),
    /** What validation finds, each as `line severity code: message`. */
    problems: async (options = {}) =>
      (await validate(file, { cwd: made.cwd, ...options })).problems.map(
        ({ line, severity, code, message }) => `${line ?? "-"} ${severity} ${code}: ${message}`,
      ),
  };
}

/** Runs the operations, and saves the streams that `expected` names, whose lines may come in any order. */
export async function check(sinks: Record<string, string[]>, keys: string[], expected: Record<string, string[]>) {
  const sorted = Object.entries(expected).map(([name, records]) => [name, [...records].sort()]);
  expect(await task(taskFiles(sinks, Object.keys(expected).join(), ...keys)).saved()).toEqual(
    Object.fromEntries(sorted),
  );
}
