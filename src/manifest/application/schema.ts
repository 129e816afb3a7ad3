import { z } from "zod";
import { flag, ignored, list, named, node, optional, required, source, text, word } from "../schema/fields.js";

function labels(...keys: string[]): Record<string, typeof ignored> {
  return Object.fromEntries(keys.map((key) => [key, ignored]));
}

/** Keys that only describe a thing, or place it in an editor. They do not show in the type. */
function described<Shape extends z.ZodRawShape>(shape: Shape, ...more: string[]): z.ZodObject<Shape> {
  return z.object({
    ...labels("name", "displayName", "description", "tags", "layout", ...more),
    ...shape,
  }) as z.ZodObject<Shape>;
}

const classInfo = z.object({
  className: required(named, "The class's full name."),
  parameters: optional(node, "What it is constructed with."),
});

const parameter = described(
  {
    name: required(word, "The parameter's name, or for a branch the answer that it stands for."),
    type: optional(text, "How the value is read."),
    value: optional(node, "A value, or a mapping expression."),
    defaultValue: optional(node, "Counts if the value gives nothing."),
  },
  ...["className", "required", "parameterType", "language", "json4sSerializers"],
);

const step = described(
  {
    id: required(named, "Unique in the pipeline."),
    type: required(z.enum(["pipeline", "branch", "fork", "join", "split", "merge", "step-group"]), "The kind of step."),
    params: list(parameter, "Its parameters."),
    engineMeta: optional(
      described(
        { spark: optional(text, "Object.function."), pkg: optional(text, "Its package, in place of stepPackages.") },
        ...["results", "stepResults"],
      ),
      "The function that it calls.",
    ),
    nextStepId: optional(text, "The step that comes next."),
    nextStepOnError: optional(text, "The step that comes next if this one fails."),
    executeIfEmpty: optional(node, "If this has a value, that is the step's, and the function is not called."),
    retryLimit: optional(z.int(), "How often to try again."),
  },
  ...["stepId", "category", "creationDate", "modifiedDate", "restartable"],
);

export const pipelineSchema = described(
  {
    id: optional(word, "Its id."),
    steps: required(z.array(step).min(1), "Walked from the first."),
    stepGroupResult: optional(node, "Its value as a step group."),
  },
  ...["category", "typeClass", "creationDate", "modifiedDate", "project"],
);

const pipelineParameters = z.object({
  parameters: list(
    z.object({
      pipelineId: required(word, "The pipeline."),
      parameters: optional(node, "What its store starts with."),
    }),
    "For each pipeline.",
  ),
});

/** What an execution may replace. */
const overridable = {
  pipelines: list(node, "Pipelines."),
  globals: optional(node, "Values that all steps can read."),
  pipelineParameters: optional(pipelineParameters, "What pipelines' stores start with."),
  pipelineListener: optional(classInfo, "Hears of executions, pipelines and steps."),
  securityManager: optional(classInfo, "Filters every argument."),
  stepMapper: optional(classInfo, "Gives every parameter its value."),
  sparkListeners: list(node, "Ignored."),
};

const execution = described({
  id: required(named, "Unique in the application."),
  parents: list(named, "Executions that must succeed first."),
  pipelineIds: list(named, "The pipelines to run, in order."),
  initialPipelineId: optional(text, "The pipelines before this one are skipped."),
  mergeGlobals: flag("Lay its globals over the application's, instead of replacing them."),
  ...overridable,
  forkByValue: optional(text, "Refused."),
  executionType: optional(text, "Only pipeline."),
  evaluationPipelines: list(node, "Refused."),
  evaluationPipelineIds: list(node, "Refused."),
});

export const applicationSchema = described(
  {
    executions: required(z.array(execution).min(1), "What to run."),
    requiredParameters: list(named, "Names that the command line must give."),
    stepPackages: list(word, "Searched in order for steps."),
    sparkConf: optional(
      z.object({
        kryoClasses: list(node, "Ignored."),
        setOptions: list(
          z.object({ name: required(source, "A Spark property."), value: required(text, "Its value.") }),
          "Spark properties.",
        ),
      }),
      "Spark's settings.",
    ),
    pipelineManager: optional(classInfo, "Supplies pipelines by id."),
    sparkUdfs: list(classInfo, "Each registers SQL functions."),
    json4sSerializers: optional(node, "Ignored."),
    ...overridable,
  },
  ...["applicationProperties", "id"],
);

export type ApplicationDefinition = z.output<typeof applicationSchema>;
export type ExecutionDefinition = z.output<typeof execution>;
export type StepDefinition = z.output<typeof step>;
export type ParameterDefinition = z.output<typeof parameter>;
export type ClassInfo = z.output<typeof classInfo>;
