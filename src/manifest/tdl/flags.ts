import { isUtf8 } from "node:buffer";
import { resolve } from "node:path";
import { isSecretKey, rememberSecret } from "../../diagnostics/secrets.js";
import { memory } from "../schema/quantities.js";
import { SourceFile } from "../source-file.js";
import { parseProperties } from "./properties.js";

/** What the command line says about a task. */
export interface Flags {
  readonly prefix?: string;
  readonly variables: ReadonlyMap<string, string>;
  /** Takes the place of `ds.output.path`. */
  readonly outputPath?: string;
  readonly memoryBytes?: number;
}

const LONG_NAMES = {
  c: "config",
  x: "task",
  v: "variablesFile",
  V: "variables",
  o: "output",
  S: "wrapperStorePath",
  m: "memory",
  l: "local",
} as const;
type Letter = keyof typeof LONG_NAMES;
const LETTERS = Object.keys(LONG_NAMES) as Letter[];

function valuesOf({ args, problems }: SourceFile): Partial<Record<Letter, string>> {
  const values: Partial<Record<Letter, string>> = {};
  const words = [...args];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flag = word, attached] = /^(--[^=]+|-[^-])(?:=?(.+))?$/s.exec(word) ?? [];
    const letter = LETTERS.find((short) => flag === `-${short}` || flag === `--${LONG_NAMES[short]}`);
    if (letter === "l") continue;
    // An unknown flag's value may be a secret, so it is not shown.
    if (!letter && attached === undefined && flag.startsWith("-") && !words[0]?.startsWith("-")) words.shift();
    const value = letter && (attached ?? words.shift());
    if (!letter) {
      const hint = `a task takes ${LETTERS.map((short) => `-${short}`).join(" ")}`;
      problems.warn("bad-usage", `${flag.split("=")[0]} is ignored`, { hint });
    } else if (value === undefined) problems.error("bad-usage", `${flag} needs a value`);
    else values[letter] = value;
  }
  return values;
}

function decoded(base64: string, { problems }: SourceFile): string | undefined {
  const bytes = Buffer.from(base64, "base64");
  if (/^[\w+/\s-]*=?=?\s*$/.test(base64) && isUtf8(bytes)) return bytes.toString();
  problems.error("bad-usage", "the value of -V is not UTF-8 text in Base64", {
    hint: "to set one variable, use --var NAME=VALUE",
  });
  return undefined;
}

async function variablesOf(file: SourceFile, base64?: string, path?: string): Promise<Map<string, string>> {
  const named = base64 === undefined && path !== undefined ? new SourceFile(path, file.loading) : undefined;
  const text = base64 === undefined ? await named?.read() : decoded(base64, file);
  const listed = parseProperties(text ?? "", named?.name ?? "-V", file.problems);
  const variables = new Map([
    ...listed.map(({ key, value }) => [key, value] as const),
    ...Object.entries(file.loading.givenVariables ?? {}),
  ]);
  for (const [name, value] of variables) if (isSecretKey(name)) rememberSecret(value);
  return variables;
}

export async function flagsOf(file: SourceFile): Promise<Flags> {
  const { problems, loading } = file;
  const { c: task, x: prefix, v, V, o: output, m: size } = valuesOf(file);
  if (task !== undefined && resolve(loading.workingFolder, task) !== file.path)
    problems.error("bad-usage", `-c names ${task}, but the task file is ${file.name}`, { hint: "give only one" });
  const bytes = size === undefined ? undefined : memory.safeParse(size);
  if (bytes?.error) problems.error("bad-usage", `-m cannot be "${size}"`, { hint: "write a size such as 2g" });
  const isRelative = output !== undefined && !/^(\/|[a-z][a-z\d+.-]+:)/i.test(output);
  return {
    prefix,
    variables: await variablesOf(file, V, v),
    outputPath: isRelative ? `${loading.workingFolder}/${output}` : output,
    memoryBytes: bytes?.data,
  };
}
