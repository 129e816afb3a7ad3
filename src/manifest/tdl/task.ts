import { dirname } from "node:path";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Input } from "../../plan/input.js";
import type { Job } from "../../plan/job.js";
import { optionsFrom } from "../../plan/options.js";
import type { Output } from "../../plan/output.js";
import type { Plan } from "../../plan/plan.js";
import type { SourceFile } from "../source-file.js";
import { startOf } from "../text-file.js";
import type { Node } from "../yaml/node.js";
import { OperationCompiler } from "./compile-operation.js";
import { type Flags, flagsOf } from "./flags.js";
import { propertiesOfJson } from "./json-form.js";
import { Keys, namesOf, OPERATIONS_KEY } from "./keys.js";
import { parseProperties } from "./properties.js";
import { isTaskDocument } from "./recognise.js";
import { compileSink } from "./sinks.js";
import { StreamKeys } from "./stream-keys.js";
import { Streams } from "./streams.js";
import { compileTee, SAVING_KEYS, type Saving } from "./tees.js";

const LATER_KEY = /^(task\.(input|output)|(input|output)\.path(\..*)?|input\.schema\..*|(dist|metrics)\..*)$/;
const OPERATION_KEY = /^op\.(?:operation|inputs?|outputs?|definition)\.(.*)$/s;
const STREAM_KEY = /^ds\.(?:in|out)put\.(?:path|columns|delimiter|separator|part_count)\.(.*)$/s;
const GENERAL_KEY =
  /^(distcp\..*|ds\.(in|out)put\.(path|delimiter|separator)|(in|out)put\.(jdbc\.(driver|url|user|password|batch\.size)|aerospike\.(host|port)|content\.type))$/;
/** What the operations' SQL takes for granted, whatever the project's `firn.yaml` says. */
const CONF = {
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.ansi.enabled": "false",
  "spark.sql.legacy.timeParserPolicy": "CORRECTED",
};

interface List {
  readonly names: readonly string[];
  readonly at: Position;
}

function refuseLaterDialect(keys: Keys): void {
  const later = keys.endings("").find((key) => LATER_KEY.test(key));
  const listed = keys.peek(OPERATIONS_KEY);
  const directive = namesOf(listed).find((name) => name.startsWith("$"));
  if (later === undefined && directive === undefined) return;
  throw unsupported(`${later ?? directive} belongs to the later dialect of One Ring 2.9, which`, {
    at: later === undefined ? listed?.at : keys.peek(later)?.keyAt,
    hint: "firn runs the tasks of One Ring 2.0, with task.input.sink, task.tee.output and ds.input.path",
  });
}

function listUnder(key: string, keys: Keys, start: Position, isRequired: boolean): List {
  const setting = keys.get(key);
  const [names, at] = [namesOf(setting), setting?.at ?? start];
  if (isRequired && names.length === 0)
    throw invalid("missing-key", `the task needs at least one name in ${key}`, { at });
  return { names, at };
}

function compileSinks({ names, at }: List, keys: Keys, streams: Streams): Input[] {
  return [...new Set(names)].flatMap((name) => {
    const inputs = keys.problems.attempt(at, () => compileSink(name, at, keys, streams));
    if (!inputs) streams.addUnknown(name, at);
    return inputs ?? [];
  });
}

function compileTees(names: readonly string[], saving: Saving): Output[] {
  const { streams, at } = saving;
  const { problems } = streams;
  if (names.length === 0)
    problems.warn("missing-key", "the task saves nothing", { at, hint: "list streams in task.tee.output" });
  const teed = streams.expandEach(names, SAVING_KEYS, at);
  return teed.flatMap((stream) => problems.attempt(at, () => compileTee(stream, saving)) ?? []);
}

/** Tells the keys that are right although nothing reads them, such as those of operations that are not listed. */
function idleKeys(listed: readonly string[], keys: Keys, streams: Streams): (key: string) => boolean {
  const declared = keys.endings("op.operation.");
  const known = new Set([...streams.names, ...streams.keys.mentioned("input"), ...streams.keys.mentioned("output")]);
  return (key) => {
    const [operation, stream] = [OPERATION_KEY.exec(key)?.[1], STREAM_KEY.exec(key)?.[1]];
    const owns = (name: string): boolean => `${operation}.`.startsWith(`${name}.`);
    if (operation !== undefined) return !listed.some(owns) && declared.some(owns);
    return stream === undefined ? GENERAL_KEY.test(key) : streams.isIncomplete || known.has(stream);
  };
}

function compileJob(file: SourceFile, keys: Keys, flags: Flags): Job {
  const { problems } = file;
  refuseLaterDialect(keys);
  const operations = listUnder(OPERATIONS_KEY, keys, startOf(file.name), true);
  const { at } = operations;
  const streams = new Streams(new StreamKeys(keys), problems);
  const sinks = problems.attempt(at, () => listUnder("task.input.sink", keys, at, true));
  streams.isIncomplete = !sinks;
  const inputs = sinks ? compileSinks(sinks, keys, streams) : [];
  for (const [index, name] of operations.names.entries()) {
    if (operations.names.indexOf(name) === index) new OperationCompiler(name, at, keys, streams).compile();
    else
      problems.error("bad-value", `the operation "${name}" is listed twice`, {
        at,
        hint: "give each use its own name",
      });
  }
  const folder = dirname(file.path);
  const tees = problems.attempt(at, () => listUnder("task.tee.output", keys, at, false));
  const outputs = tees
    ? compileTees(tees.names, { keys, streams, folder, outputPath: flags.outputPath, at: tees.at })
    : [];
  for (const name of streams.names) streams.keys.parts(name);
  keys.reportUnused(idleKeys(operations.names, keys, streams));
  const conf = optionsFrom(CONF, at);
  const driver = { memoryBytes: flags.memoryBytes };
  return {
    name: file.baseName,
    folder,
    settings: { driver, executor: {}, conf, logLevel: "info", explain: false, previewRows: 0, dryRun: false },
    inputs,
    steps: streams.steps,
    assertions: [],
    outputs,
    actions: [],
    foreignFunctions: [],
    code: { modules: [], macros: [] },
    at,
  };
}

/** A One Ring task, in either of its forms, as a workflow of one job. */
export async function compileTask(documents: readonly Node[], file: SourceFile): Promise<Omit<Plan, "file">> {
  const { problems, name: path } = file;
  const flags = await flagsOf(file);
  const json = documents.find(isTaskDocument);
  const properties = json
    ? propertiesOfJson(json, problems)
    : parseProperties((await file.read()) ?? "", path, problems);
  const chosen = { ...flags, prefix: json ? undefined : flags.prefix };
  const job = problems.attempt(startOf(path), () =>
    compileJob(file, new Keys(properties, chosen, startOf(path), problems), flags),
  );
  if (!job) return { depots: [], workflows: [] };
  const { name, at } = job;
  const entry = { name, dependencies: [], work: { kind: "job", job }, at } as const;
  return { depots: [], workflows: [{ name, dependencies: [], entries: [entry], at }] };
}
