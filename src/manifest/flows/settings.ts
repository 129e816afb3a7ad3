import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Position } from "../../diagnostics/position.js";
import { Problems } from "../../diagnostics/problems.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { closest } from "../../diagnostics/suggest.js";
import { isFile, SourceFile } from "../source-file.js";
import { isNull, type Mapping, type Node, type Pair, pairsOf } from "../yaml/node.js";

/** Single values under dotted keys. A later one wins. */
export type Settings = readonly Pair[];

const NO_SETTINGS = /^(flows|firn)\.ya?ml$/;
const GROUPS = ["source", "sink", "detector", "flink", "caching", "eventGrouping"];

/** Nested maps join with dots, the maps of a list are merged, and of a list's single values the last one counts. */
export function flattened(node: Node | undefined, prefix = "", at = node?.at): Pair[] {
  if (!node || !at || isNull(node)) return [];
  if (node.kind === "scalar") return prefix ? [{ key: prefix, value: node, unset: [], at }] : [];
  if (node.kind === "list") return node.items.flatMap((item) => flattened(item, prefix, at));
  return pairsOf(node).flatMap((pair) => flattened(pair.value, prefix ? `${prefix}.${pair.key}` : pair.key, pair.at));
}

export function setting(key: string, text: string, at: Position): Pair {
  const value = { kind: "scalar", source: generatedText(text), plain: true, isNull: false, unset: [], at } as const;
  return { key, value, unset: [], at };
}

/** The settings below `prefix`, without it. */
export function below(settings: Settings, prefix: string): Pair[] {
  return settings.flatMap((pair) =>
    pair.key.startsWith(`${prefix}.`) ? { ...pair, key: pair.key.slice(prefix.length + 1) } : [],
  );
}

/** The settings whose keys have no further dot. */
export function leaves(settings: Settings): Pair[] {
  return settings.filter(({ key }) => !key.includes("."));
}

export function mappingOf(settings: Settings, at: Position): Mapping {
  return { kind: "mapping", pairs: [...new Map(settings.map((pair) => [pair.key.toLowerCase(), pair])).values()], at };
}

async function fromFiles(flow: SourceFile): Promise<Pair[]> {
  const names = readdirSync(dirname(flow.path)).filter(
    (name) => /\.ya?ml$/.test(name) && !NO_SETTINGS.test(name) && name !== basename(flow.name),
  );
  const layers: Pair[][] = [];
  for (const name of names.sort()) {
    const problems = new Problems();
    const file = new SourceFile(join(dirname(flow.name), name), { ...flow.loading, problems });
    const documents = isFile(file.path) ? await file.documents() : [];
    const fault = problems.list().find(({ severity }) => severity === "error");
    if (fault)
      flow.problems.add({ ...fault, severity: "warning", message: `its settings are ignored: ${fault.message}` });
    else layers.push(...(documents ?? []).map((document) => flattened(document)));
  }
  // A job file may lie in the same folder.
  const isJob = (layer: Pair[]): boolean => layer.some(({ key }) => /^(detectors|job|workflow)\./.test(key));
  return layers.filter((layer) => !isJob(layer)).flat();
}

/** `-Dkey=value`, as for a JVM, and over those `--key value`. */
function fromArguments({ args, problems }: SourceFile): Pair[] {
  const at = { file: "command line", line: 1, column: 1 };
  const [properties, flags]: [Pair[], Pair[]] = [[], []];
  for (let index = 0; index < args.length; index++) {
    const word = args[index] as string;
    const [, mark, key = "", inline] = /^(-D|--?)([^=]+\.[^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const hasValue = !/^-\D/.test(args[index + 1] ?? "--");
    const value = inline ?? (word.startsWith("-") && !word.includes("=") && hasValue ? args[++index] : undefined);
    if (mark && value !== undefined) (mark === "-D" ? properties : flags).push(setting(key, value, at));
    else {
      problems.error("bad-usage", mark ? `${word} needs a value` : `${word.split("=")[0]} is not a setting`, {
        hint: "give a setting as --detector.spike.lag 12",
      });
    }
  }
  return [...properties, ...flags];
}

/** Warns of the first part of each key that is not among `known`. */
export function checkParts(settings: Settings, prefix: string, known: readonly string[], problems: Problems): void {
  for (const { key, at } of prefix ? below(settings, prefix) : settings) {
    const [part = ""] = key.split(".");
    const meant = closest(part, known);
    // Other top-level keys are a home for anchors.
    if (known.includes(part) || !(prefix || meant || at.file === "command line")) continue;
    problems.warn("unknown-key", `the setting "${prefix && `${prefix}.`}${key}" is ignored`, {
      at,
      hint: meant && `did you mean "${meant}" for "${part}"?`,
    });
  }
}

/** The other YAML files of the flow's folder in the order of their names, then the command line. */
export async function loadSettings(flow: SourceFile): Promise<Settings> {
  const settings = [...(await fromFiles(flow)), ...fromArguments(flow)];
  checkParts(settings, "", GROUPS, flow.problems);
  return settings;
}
