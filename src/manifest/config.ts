import { dirname, join, relative, resolve } from "node:path";
import { z } from "zod";
import { Problems } from "../diagnostics/problems.js";
import type { Options } from "../plan/options.js";
import type { DepotDefinition } from "../plan/plan.js";
import type { UserCode } from "../plan/user-code.js";
import { withoutRepeats } from "./dependencies.js";
import { isFlare } from "./flare/recognise.js";
import type { LoadOptions } from "./load.js";
import { choice, node, optional, options, word } from "./schema/fields.js";
import { SchemaReader } from "./schema/reader.js";
import { isFile, SourceFile } from "./source-file.js";
import { compileUserCode, userCodeKeys } from "./user-code.js";
import { child, isNull, type Node, type Pair, pairsOf, textOf } from "./yaml/node.js";
import { optionsOf } from "./yaml/options.js";

export interface ConfigOptions extends LoadOptions {
  readonly explicitFile?: string;
  /** Where the search for `firn.yaml` begins. */
  readonly startFolder: string;
}

export interface Config {
  readonly file?: string;
  readonly depots: DepotDefinition[];
  readonly conf: Options;
  /** A folder, relative to `file`, or a PostgreSQL URL. */
  readonly state?: string;
  readonly engine?: string;
  readonly remote?: string;
  readonly code?: readonly UserCode[];
}

const FILE_NAMES = ["firn.yaml", "firn.yml"];

const settings = z.object({
  depots: optional(node, "Depots by name, or a list of depot resources and of files that hold them.", {
    guard: "spelling",
  }),
  state: optional(word, "Where incremental state and run history are kept.", { guard: "spelling" }),
  engine: optional(choice({ duckdb: "duckdb", spark: "spark" }), "Where SQL runs.", { guard: "spelling" }),
  remote: optional(word, "The Spark cluster, as sc://host:port.", { guard: "spelling" }),
  ...userCodeKeys,
  sparkConf: optional(options, "Spark properties for every job.", { aliases: ["sparkConfig"] }),
});

export async function loadConfig(options: ConfigOptions, problems: Problems): Promise<Config> {
  const name = options.explicitFile ?? findConfig(options);
  if (name === undefined) return { depots: [], conf: [] };
  const file = new SourceFile(name, { ...options, problems });
  const documents = (await file.documents()) ?? [];
  const reader = new SchemaReader(problems);
  const isResource = (document: Node): boolean => isFlare(document) && child(document, "name") !== undefined;
  const parts = documents.filter((one) => !isResource(one)).flatMap((one) => reader.read(settings, one, name) ?? []);
  const listed = parts.flatMap(({ depots }) => listedIn(depots));
  const declared = await resourceDepots([...documents.filter(isResource), ...listed], file);
  const pairs = parts.flatMap(({ depots }) => pairsOf(depots));
  const depots = [...declared, ...pairs.flatMap((pair) => namedDepot(pair, problems) ?? [])];
  return {
    file: name,
    depots: withoutRepeats(depots, (depot) => ({ name: depot.name.toLowerCase(), at: depot.at }), "depot", problems),
    state: parts.findLast(({ state }) => state)?.state,
    engine: parts.findLast(({ engine }) => engine)?.engine,
    remote: parts.findLast(({ remote }) => remote)?.remote,
    code: parts.map((part) => compileUserCode(part, file)),
    conf: parts.flatMap(({ sparkConf = [] }) => sparkConf),
  };
}

function findConfig({ startFolder, workingFolder }: ConfigOptions): string | undefined {
  for (let folder = resolve(workingFolder, startFolder); ; folder = dirname(folder)) {
    const found = FILE_NAMES.map((name) => join(folder, name)).find(isFile);
    if (found) return relative(workingFolder, found);
    if (folder === dirname(folder)) return undefined;
  }
}

function listedIn(depots: Node | undefined): readonly Node[] {
  if (depots?.kind === "list") return depots.items;
  return depots?.kind === "scalar" ? [depots] : [];
}

async function resourceDepots(items: readonly Node[], file: SourceFile): Promise<readonly DepotDefinition[]> {
  if (items.length === 0) return [];
  const documents: Node[] = [];
  for (const item of items) {
    const path = textOf(item);
    documents.push(...(path === undefined ? [item] : ((await file.include(path, item.at)?.documents()) ?? [])));
  }
  const { compileFlare } = await import("./flare/resources.js");
  const { depots, workflows } = await compileFlare(documents, file);
  for (const { name, at } of workflows) {
    file.problems.error("bad-value", `"${name}" is not a depot or a secret`, { at, hint: "move it to a job file" });
  }
  return depots;
}

/** A variable that is not set stops only the jobs that use the depot. */
function namedDepot({ key: name, value, at }: Pair, problems: Problems): DepotDefinition | undefined {
  if (value.kind === "list" || isNull(value)) {
    problems.error("bad-value", `the depot "${name}" needs a path or settings`, { at, hint: `write ${name}: ./lake` });
    return undefined;
  }
  const unset = new Problems();
  const all = optionsOf(value.kind === "mapping" ? value.pairs : [{ key: "path", value, unset: [], at }], unset);
  const isType = ({ key }: { key: string }): boolean => key.toLowerCase() === "type";
  const type = all.findLast(isType)?.value.toLowerCase() ?? "folder";
  const settings = all.filter((option) => !isType(option));
  return { name, type: type === "postgres" ? "postgresql" : type, settings, problem: unset.list()[0], at };
}
