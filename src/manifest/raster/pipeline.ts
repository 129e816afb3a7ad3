import { dirname } from "node:path";
import type { Position } from "../../diagnostics/position.js";
import type { Input } from "../../plan/input.js";
import type { Job } from "../../plan/job.js";
import type { Output } from "../../plan/output.js";
import type { Plan } from "../../plan/plan.js";
import type { RasterStage } from "../../plan/raster.js";
import type { Step } from "../../plan/step.js";
import { SchemaReader } from "../schema/reader.js";
import type { SourceFile } from "../source-file.js";
import type { Node } from "../yaml/node.js";
import { checkChain, type Stage } from "./chain.js";
import { compileReader, compileWriter, INPUT_NAME } from "./ends.js";
import { reprojection, retiling, shrinking, tiling } from "./transforms.js";

const TRANSFORMS = {
  "transform.per-tile-reproject": reprojection("per-tile-reproject"),
  "transform.tile-to-layout": tiling,
  "transform.retile-to-layout": retiling,
  "transform.buffered-reproject": reprojection("buffered-reproject"),
  "transform.pyramid": shrinking,
};

function compileStages(stages: readonly Stage[], reader: SchemaReader): Pick<Job, "inputs" | "steps" | "outputs"> {
  const [inputs, steps, outputs]: [Input[], Step[], Output[]] = [[], [], []];
  const first = stages[0]?.family ?? "";
  const family = { isSingleband: first.startsWith("singleband"), isTemporal: first.endsWith("temporal") };
  const nameFor = (kind: RasterStage["kind"]): string => {
    const earlier = steps.filter(({ name }) => name.startsWith(kind)).length;
    return earlier === 0 ? kind : `${kind}-${earlier + 1}`;
  };
  let last = INPUT_NAME;
  const addStep = (stage: RasterStage, at: Position): string => {
    const name = nameFor(stage.kind);
    steps.push({ name, body: { kind: "raster", stage, from: { name: last, at } }, functions: [], commands: [], at });
    return name;
  };
  for (const { operation, node } of stages) {
    if (operation === "read.hadoop" || operation === "read.s3") {
      const input = compileReader(node, family, operation === "read.s3", reader);
      if (input) inputs.push(input);
    } else if (operation === "write") {
      const writer = compileWriter(node, family, nameFor("key-index"), steps.length + 1, reader);
      if (!writer) continue;
      addStep({ kind: "key-index", index: writer.index }, node.at);
      outputs.push(writer.output);
    } else {
      const stage = TRANSFORMS[operation](node, reader);
      if (stage) last = addStep(stage, node.at);
    }
  }
  // Without a reader, each step would add an error of its own.
  return inputs.length === 1 ? { inputs, steps, outputs } : { inputs: [], steps: [], outputs: [] };
}

export function compilePipeline([document, extra]: readonly Node[], file: SourceFile): Omit<Plan, "file"> {
  const { problems, baseName: name } = file;
  const { at } = document as Node;
  const nodes = document?.kind === "list" ? document.items : [];
  if (extra)
    problems.error("bad-value", "a raster pipeline is one list", { at: extra.at, hint: "give each a file of its own" });
  else if (nodes.length === 0)
    problems.error("bad-chain", "the pipeline has no stages", { at, hint: "start with a reader" });
  const stages = checkChain(nodes, problems);
  const parts = compileStages(stages, new SchemaReader(problems));
  if (!problems.hasErrors && parts.outputs.length === 0) {
    problems.warn("no-output", "the pipeline has no write stage, so no pixel is computed", { at: stages.at(-1)?.at });
  }
  const job: Job = {
    name,
    folder: dirname(file.path),
    // DuckDB only writes, a row group at a time. A second thread would spin while it waits, on a core that tiles need.
    settings: {
      driver: { cores: 1 },
      executor: {},
      conf: [],
      logLevel: "info",
      explain: false,
      previewRows: 0,
      dryRun: false,
    },
    ...parts,
    assertions: [],
    actions: [],
    foreignFunctions: [],
    code: { modules: [], macros: [] },
    at,
  };
  return {
    depots: [],
    workflows: [{ name, dependencies: [], entries: [{ name, dependencies: [], work: { kind: "job", job }, at }], at }],
  };
}
