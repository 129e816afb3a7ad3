import { statSync } from "node:fs";
import { basename, dirname, extname, isAbsolute, join, resolve } from "node:path";
import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { fileText, type SourceText } from "../diagnostics/source-text.js";
import { LIMITS, pastLimit } from "./limits.js";
import { readTextFile } from "./text-file.js";
import { reportUnset, substitute, type Variables } from "./variables.js";
import type { Node } from "./yaml/node.js";
import { parseYaml } from "./yaml/parse.js";

/** What all the files of one load share. */
export interface Loading {
  readonly variables: Variables;
  readonly givenVariables?: Readonly<Record<string, string>>;
  readonly workingFolder: string;
  readonly args?: readonly string[];
  /** For a job that must first be fetched: the caller's Spark properties, and whether users' code may fetch it. */
  readonly conf?: Readonly<Record<string, string>>;
  readonly runsCode?: boolean;
  readonly signal?: AbortSignal;
  readonly problems: Problems;
}

/** A user's file, and the way to the files that it names. Whatever goes wrong is reported, and gives `undefined`. */
export class SourceFile {
  private includes = 0;
  private content?: Promise<string | undefined>;

  /** @param name The path as positions show it. */
  constructor(
    readonly name: string,
    readonly loading: Loading,
    private readonly parent?: { readonly file: SourceFile; readonly at: Position },
  ) {}

  get problems(): Problems {
    return this.loading.problems;
  }

  /** The words of the command line that are not firn's own. */
  get args(): readonly string[] {
    return this.loading.args ?? [];
  }

  get path(): string {
    return resolve(this.loading.workingFolder, this.name);
  }

  get baseName(): string {
    return basename(this.name, extname(this.name));
  }

  /** The whole file, as written. */
  read(): Promise<string | undefined> {
    const at = this.parent?.at;
    this.content ??= this.problems.attemptAsync(at, () => readTextFile(this.name, this.loading.workingFolder, at));
    return this.content;
  }

  async documents({ asWritten = false } = {}): Promise<Node[] | undefined> {
    const text = await this.read();
    const variables = asWritten ? undefined : this.loading.variables;
    return text === undefined ? undefined : parseYaml(text, this.name, variables, this.problems);
  }

  /** The whole file, with variables substituted. */
  async text(): Promise<SourceText | undefined> {
    const text = await this.read();
    if (text === undefined) return undefined;
    const { source, unset } = substitute(fileText(text, this.name), this.loading.variables);
    return reportUnset(unset, this.problems) ? undefined : source;
  }

  /**
   * Looks beside this file, beside those that led to it, then in the working directory.
   * With `byEnding`, an absolute path from another machine is also tried by its trailing parts.
   */
  include(path: string, at: Position, { byEnding = false } = {}): SourceFile | undefined {
    return this.problems.attempt(at, () => {
      const chain = this.chain();
      const folders = [...chain.map(({ name }) => dirname(name)), "."];
      const endings = isAbsolute(path) ? (byEnding ? endingsOf(path) : []) : [path];
      const relative = endings.flatMap((ending) => folders.map((folder) => join(folder, ending)));
      const candidates = isAbsolute(path) ? [path, ...relative] : relative;
      const name = candidates.find((candidate) => isFile(resolve(this.loading.workingFolder, candidate)));
      if (name === undefined) {
        const tried = new Set(candidates.map((candidate) => resolve(this.loading.workingFolder, candidate)));
        throw invalid("missing-file", `there is no file ${path}`, { hint: `tried ${[...tried].join(", ")}` });
      }
      const file = new SourceFile(name, this.loading, { file: this, at });
      if (chain.some((earlier) => earlier.path === file.path)) {
        const loop = [file, ...chain].map((link) => link.name).reverse();
        throw invalid("include-loop", `${name} includes itself`, { hint: `break the loop ${loop.join(" -> ")}` });
      }
      if (++(chain.at(-1) ?? this).includes > LIMITS.includes || chain.length > LIMITS.nesting) {
        const message = `files are included more than ${LIMITS.includes} times or ${LIMITS.nesting} deep`;
        throw pastLimit(message, at, "split the workflow");
      }
      return file;
    });
  }

  private chain(): SourceFile[] {
    return [this, ...(this.parent?.file.chain() ?? [])];
  }
}

function endingsOf(path: string): string[] {
  const parts = path.split("/").filter(Boolean);
  return parts.map((_, index) => parts.slice(index).join("/"));
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
