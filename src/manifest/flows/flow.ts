import { basename, dirname } from "node:path";
import type { z } from "zod";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Job, Named, Streaming } from "../../plan/job.js";
import type { Entry, Plan } from "../../plan/plan.js";
import { detectorSettings } from "../../steps/detectors/settings.js";
import { streamingOf } from "../flare/job.js";
import { placeOf } from "../schema/origin.js";
import { SchemaReader } from "../schema/reader.js";
import type { SourceFile } from "../source-file.js";
import { startOf } from "../text-file.js";
import { type Node, pairsOf } from "../yaml/node.js";
import { parseYaml } from "../yaml/parse.js";
import { BUILT_IN_FLOW } from "./built-in.js";
import { type Context, ViewNames } from "./context.js";
import { compileInstance, type Instance, sharedSettings } from "./detectors.js";
import * as schema from "./schema.js";
import { below, checkParts, loadSettings } from "./settings.js";
import { compileSink } from "./sinks.js";
import { compileSource, datatypeOf, type Source, subtypeOf, subtypesOf } from "./sources.js";

/** A definition that could not be read is undefined. */
type Section<T> = ReadonlyMap<string, T | undefined>;

interface Flow {
  readonly instances: readonly Instance[];
  readonly sinks: Section<schema.SinkDefinition>;
  readonly names: ViewNames;
  readonly streaming: Streaming;
  readonly folder: string;
  readonly at: Position;
}

/** The groups of settings, with those that change nothing here. */
const KNOWN_PARTS = {
  source: ["influx", "nab", "latencyts", "esmond", "postgres"],
  sink: ["influx", "print"],
  detector: [...Object.keys(detectorSettings), "default"],
  eventGrouping: ["time", "frequentFilter", "graph", "topological"],
};
const BATCH_INTERVAL_MS = 1000;
/** For a sink that cannot be reached. A stream has its own way of waiting. */
const RETRIES = 5;

function sectionOf<S extends z.ZodType>(
  definition: S,
  node: Node,
  what: string,
  { reader, problems }: Context,
): Section<z.output<S>> {
  const section = new Map<string, z.output<S> | undefined>();
  if (node.kind !== "mapping") problems.error("bad-value", `each ${what} needs a name as its key`, { at: node.at });
  for (const { key, value, at } of pairsOf(node)) {
    if (section.has(key)) problems.error("duplicate-key", `there is another ${what} "${key}"`, { at });
    section.set(key, reader.read(definition, value, `the ${what} "${key}"`));
  }
  return section;
}

function find<T>(section: Section<T>, { name, at }: Named, what: string): T | undefined {
  if (section.has(name)) return section.get(name);
  throw invalid(`unknown-${what}`, `there is no ${what} "${name}"`, { at, hint: didYouMean(name, section.keys()) });
}

function checkSettings({ settings, problems }: Context): void {
  for (const [group, parts] of Object.entries(KNOWN_PARTS)) checkParts(settings, group, parts, problems);
  for (const type of ["influx", "latencyts"]) {
    const nested = settings.filter((pair) => below([pair], `source.${type}`)[0]?.key.includes("."));
    checkParts(nested, `source.${type}`, subtypesOf(type), problems);
  }
}

function instancesOf(
  written: z.output<typeof schema.flow>,
  { sinks, names, at }: Omit<Flow, "instances">,
  context: Context,
): Instance[] {
  const { problems } = context;
  const shared = sharedSettings(context, at);
  const definitions = sectionOf(schema.source, written.sources, "source", context);
  for (const definition of definitions.values()) if (definition) problems.attempt(at, () => subtypeOf(definition));
  const sources = new Map<string, Source | undefined>();
  const viewOf = new Map([...definitions.keys()].map((name) => [name, names.take(name)]));
  const sourceNamed = (name: Named): Source | undefined => {
    const definition = find(definitions, name, "source");
    if (definition && !sources.has(name.name))
      sources.set(name.name, compileSource(viewOf.get(name.name) as string, definition, context));
    return sources.get(name.name);
  };
  return [...sectionOf(schema.detector, written.detectors, "detector", context)].flatMap(([name, detector]) =>
    (detector?.instances ?? []).flatMap((instance) => {
      const [read, further] = instance.source;
      if (further) {
        const hint = "give each source an instance of its own";
        problems.warn("ignored-source", "an instance reads only its first source", { at: placeOf(further), hint });
      }
      for (const sink of instance.sink) problems.attempt(at, () => find(sinks, sink.name, "sink"));
      const compiled = problems.attempt(placeOf(instance), () => {
        const source = read && sourceNamed(read.name);
        if (!source || !detector) return undefined;
        const datatype = datatypeOf(source, read.datatype, placeOf(read));
        // Its state goes by this name, which therefore does not depend on its place in the list.
        const view = names.take([name, read.name.name, read.datatype?.name].filter(Boolean).join("_"));
        return compileInstance(view, detector.type, instance, { source, datatype, shared }, context);
      });
      return compiled ?? [];
    }),
  );
}

function jobOf(name: string, instances: readonly Instance[], flow: Flow, context: Context): Job {
  const { names, folder, at } = flow;
  const sinks = [...flow.sinks].flatMap(([sink, definition]) => {
    const feeding = instances.filter((instance) => instance.sinks.some((named) => named.name === sink));
    return definition && feeding.length > 0
      ? compileSink({ name: sink, definition, instances: feeding, names }, context)
      : [];
  });
  const steps = [...instances.map(({ step }) => step), ...sinks.flatMap((sink) => sink.steps)];
  const sources = [...new Set(instances.map(({ source }) => source))];
  return {
    name,
    folder,
    settings: { driver: {}, executor: {}, conf: [], logLevel: "info", explain: false, previewRows: 0, dryRun: false },
    inputs: sources.map((source) =>
      source.input(instances.flatMap((one) => (one.source === source ? one.datatype : []))),
    ),
    steps,
    assertions: [],
    outputs: sinks.flatMap(({ outputs }) => outputs.map((output) => ({ ...output, afterSteps: steps.length }))),
    actions: [],
    streaming: flow.streaming,
    foreignFunctions: [],
    code: { modules: [], macros: [] },
    at,
  };
}

/** The sources that end make one job, and the live ones another, which follows it. */
function entriesOf(name: string, flow: Flow, context: Context): Entry[] {
  const { at } = flow;
  const entries: Entry[] = [];
  const replacing = new Set<Position>();
  for (const isLive of [false, true]) {
    const instances = flow.instances.filter(
      ({ source, sinks }) => (source.pace === "live") === isLive && sinks.length > 0,
    );
    if (instances.length === 0) continue;
    const job = jobOf(isLive ? `${name}-live` : name, instances, flow, context);
    const isMixed = instances.some(({ source }) => source.pace !== instances[0]?.source.pace);
    if (isMixed)
      context.problems.report(unsupported("a flow with an incremental source and one that is read whole"), at);
    for (const output of job.outputs) {
      if (replacing.has(output.at)) {
        const message = "each run's events from files would replace those that the live sources have written here";
        context.problems.error("overlapping-outputs", message, { at: output.at, hint: 'set "saveMode: append"' });
      }
      if (!isLive && output.mode === "overwrite" && !output.table.merge) replacing.add(output.at);
    }
    const retry = isLive ? undefined : ({ count: RETRIES, strategy: "on-transient-error", at } as const);
    entries.push({
      name: job.name,
      dependencies: entries.map((one) => one.name),
      retry,
      work: { kind: "job", job },
      at,
    });
  }
  return entries;
}

function documentOf([first, second]: readonly Node[], file: SourceFile): Node {
  if (second) file.problems.error("bad-value", "a flow is one YAML document", { at: second.at });
  if (first) return first;
  file.problems.warn("built-in-flow", "the file defines no flow, so streamevmon's built-in one is meant", {
    at: startOf(file.name),
  });
  return parseYaml(BUILT_IN_FLOW, file.name, undefined, file.problems)?.[0] as Node;
}

export async function compileFlow(documents: readonly Node[], file: SourceFile): Promise<Omit<Plan, "file">> {
  const { problems } = file;
  const context = { settings: await loadSettings(file), reader: new SchemaReader(problems), problems };
  checkSettings(context);
  const document = documentOf(documents, file);
  const { at } = document;
  // Other keys are a home for anchors.
  const pairs = pairsOf(document).filter(({ key }) => Object.hasOwn(schema.flow.shape, key.toLowerCase()));
  const written = context.reader.read(schema.flow, { kind: "mapping", pairs, at }, "a flow");
  if (!written) return { depots: [], workflows: [] };

  const usual = { trigger: "processing-time", intervalMs: BATCH_INTERVAL_MS, options: [], at } as const;
  const streaming = written.streaming ? streamingOf(written.streaming) : usual;
  if (written.streaming && written.streaming.outputMode !== "append")
    problems.report(unsupported("an outputMode other than append in a flow"), streaming.at);
  const parts = {
    sinks: sectionOf(schema.sink, written.sinks, "sink", context),
    names: new ViewNames(),
    streaming: { ...streaming, outputMode: "append", forEachBatch: false },
    folder: dirname(file.path),
    at,
  } as const;
  const entries = entriesOf(file.baseName, { ...parts, instances: instancesOf(written, parts, context) }, context);
  if (entries.length === 0 && !problems.hasErrors)
    problems.error("missing-key", "no detector has an instance with a source and a sink", { at: written.detectors.at });
  return { depots: [], workflows: [{ name: basename(parts.folder), dependencies: [], entries, at }] };
}
