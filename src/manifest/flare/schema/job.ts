import { z } from "zod";
import {
  choice,
  count,
  flag,
  ignored,
  list,
  named,
  node,
  optional,
  options,
  required,
  section,
  word,
} from "../../schema/fields.js";
import { cores, duration, memory } from "../../schema/quantities.js";
import { userCodeKeys } from "../../user-code.js";
import { action } from "./action.js";
import { assertions, dialect, profile } from "./assertion.js";
import { input } from "./input.js";
import { output } from "./output.js";
import { stepGroup } from "./step.js";

export const sparkConf = optional(options, "Spark properties, as a mapping or a list of one-pair mappings.", {
  aliases: ["sparkConfig"],
});

const showPreviewLines = optional(count, "Logs this many rows of each step.");

export const streaming = section(
  "Streaming",
  z.object({
    triggerMode: optional(
      choice({
        ProcessingTime: "processing-time",
        Once: "once",
        OneTime: "once",
        AvailableNow: "available-now",
        Continuous: "continuous",
      }),
      "When batches start. By default each starts when the last one ends.",
    ),
    triggerDuration: optional(duration, "The interval, such as `30 seconds`."),
    outputMode: required(z.enum(["append", "update", "complete"]).default("append"), "Which rows a batch writes.", {
      guard: "spelling",
    }),
    checkpointLocation: optional(word, "Where progress is kept."),
    forEachBatchMode: flag("Treats each micro-batch as a batch job."),
    batchMode: flag("The same as `forEachBatchMode`."),
    extraOptions: optional(options, "Further settings of the writers."),
    showPreviewLines,
  }),
);

export const job = section(
  "Job",
  z.object({
    inputs: list(input, "The datasets that become views."),
    steps: list(z.union([stepGroup, named]), "Groups of steps, each written in place or in the file named."),
    assertions,
    profile: optional(profile, "Reports statistics of the first input."),
    outputs: list(output, "The views to write."),
    actions: list(action, "Maintenance of the inputs' tables."),
    streaming: optional(streaming, "How a job with a streaming input runs."),
    dialect: required(dialect.default("spark"), "The dialect of steps and SQL assertions."),
    explain: flag("Logs the query plans. The job still runs."),
    logLevel: optional(
      choice({
        DEBUG: "debug",
        INFO: "info",
        WARN: "warn",
        ERROR: "error",
        TRACE: "debug",
        ALL: "debug",
        WARNING: "warn",
        FATAL: "error",
        OFF: "error",
      }),
      "By default `INFO`.",
    ),
    showPreviewLines,
    sparkConf,
    variables: optional(
      section(
        "Job variables",
        z.object({ keepSystemColumns: flag("Puts the `__metadata` column first in every output.") }),
      ),
      "Switches of the job.",
    ),
    ...userCodeKeys,
    udfs: optional(options, "Functions in Scala, by name. Each needs a macro or a module's function of its name."),
    rewriteDataset: optional(node, "An old spelling of the action `rewrite_dataset` on the first input."),
    options: optional(node, "Has no effect here, and draws a warning: it belongs under an input."),
  }),
);

const resources = section(
  "Driver and executor",
  z.object({
    cores: optional(cores, "The number of cores."),
    coreLimit: optional(cores, "A cap on them: `2`, or `500m` for half a core."),
    memory: optional(memory, "`512m`, `2Gi`."),
    instances: optional(count, "The number of executors."),
  }),
);

export const stackKeys = {
  driver: optional(resources, "Resources of the driver."),
  executor: optional(resources, "Resources of each executor."),
  sparkConf,
  configs: ignored,
};

export const stackSpec = section("Stack spec", z.object({ job: required(job, "What to do."), ...stackKeys }));

export type JobDefinition = z.output<typeof job>;
export type StackSpec = z.output<typeof stackSpec>;
