import type { Plan } from "../plan/plan.js";
import { isApplication, namesApplication } from "./application/recognise.js";
import { isFlare } from "./flare/recognise.js";
import { isBlankFlows, isFlows } from "./flows/recognise.js";
import { isRasterPipeline } from "./raster/recognise.js";
import type { Loading, SourceFile } from "./source-file.js";
import { isTaskDocument, isTaskText } from "./tdl/recognise.js";
import type { Node } from "./yaml/node.js";

export interface JobFormat {
  /** How its files start, for someone whose file is in no known format. */
  readonly outline: string;
  /** It has command-line flags of its own, which it finds in `SourceFile.args`. */
  readonly takesArguments?: boolean;
  /** For a file that is no YAML or JSON. It is asked first, and `compile` then gets no documents. */
  recognisesText?(text: string, file: string): boolean;
  recognises(document: Node): boolean;
  /** `$NAME` and `${NAME}` have a meaning of their own in this format, so its documents come as written. */
  readonly keepsDollars?: boolean;
  compile(documents: readonly Node[], file: SourceFile): Promise<Omit<Plan, "file">>;
  /** For a format whose flags can say where the job is, so that no file need be named. */
  readonly byArguments?: { recognises(args: readonly string[]): boolean; load(loading: Loading): Promise<Plan> };
}

/** The first that recognises one of a file's documents compiles them all. */
export const jobFormats: readonly JobFormat[] = [
  {
    outline: 'a Flare manifest has "workflow", "bundle", "stackSpec" or "job" at the top',
    recognises: isFlare,
    compile: async (documents, file) =>
      (await import("./flare/resources.js")).compileFlare(documents, file, jobFormats),
  },
  {
    outline: 'a One Ring task has the key "task.operations", or as JSON "sink" and "op"',
    takesArguments: true,
    keepsDollars: true,
    recognisesText: isTaskText,
    recognises: isTaskDocument,
    compile: async (documents, file) => (await import("./tdl/task.js")).compileTask(documents, file),
  },
  {
    outline: 'a raster pipeline is a list of stages, each with a "type" such as singleband.spatial.read.hadoop',
    recognises: isRasterPipeline,
    compile: async (documents, file) => (await import("./raster/pipeline.js")).compilePipeline(documents, file),
  },
  {
    outline: 'a Metalus application has "executions"',
    takesArguments: true,
    keepsDollars: true,
    recognises: isApplication,
    compile: async (documents, file) => (await import("./application/load.js")).compileFile(documents, file),
    byArguments: {
      recognises: namesApplication,
      load: async (loading) => (await import("./application/load.js")).loadByArguments(loading),
    },
  },
  {
    outline: 'a flow has "sources", "sinks" and "detectors"',
    takesArguments: true,
    recognisesText: isBlankFlows,
    recognises: isFlows,
    compile: async (documents, file) => (await import("./flows/flow.js")).compileFlow(documents, file),
  },
];
