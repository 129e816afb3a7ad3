import { z } from "zod";
import {
  choice,
  count,
  ignored,
  list,
  lowerWord,
  named,
  node,
  optional,
  parsed,
  required,
  section,
  word,
} from "../../schema/fields.js";
import { duration, instant, timeZone } from "../../schema/quantities.js";
import { dryRun } from "./action.js";
import { depot, lakehouse, secret } from "./depot.js";
import { job, stackKeys, stackSpec } from "./job.js";

const labels = {
  version: ignored,
  tags: ignored,
  title: ignored,
  description: ignored,
  owner: ignored,
  layer: ignored,
};
const workspace = optional(word, "Keeps the state of workflows with the same name apart.");

const cron = parsed(
  (text) => (/^(@\w+.*|\S+(\s+\S+){4,6})$/.test(text) ? text : undefined),
  'write five fields, such as "15 2 * * *"',
);

const schedule = section(
  "Schedule",
  z.object({
    cron: required(cron, "When the workflow starts."),
    timezone: optional(timeZone, "The IANA zone of `cron`; by default UTC."),
    endOn: optional(instant, "No run goes on past this time."),
    concurrencyPolicy: optional(
      choice({ Allow: "allow", Forbid: "forbid", Replace: "replace" }),
      "When the last run is still going: run both (the default), skip the new one, or cancel the old one.",
    ),
  }),
);

const retry = section(
  "Retry",
  z.object({
    count: required(count.default(1), "Attempts after the first."),
    strategy: optional(
      choice({
        OnFailure: "on-failure",
        OnError: "on-error",
        OnTransientError: "on-transient-error",
        Always: "always",
      }),
      "Which failures are tried again; by default `OnFailure`.",
    ),
    duration: optional(duration, "The first wait."),
    maxDuration: optional(duration, "No attempt starts later than this after the first."),
  }),
);

const dependencies = list(named, "Those that must succeed first, by name.", {
  guard: "place",
  mistakenAs: ["dependsOn", "depends", "needs"],
});

const specKeys = {
  stack: optional(named, "`flare`, with any version. Other stacks belong to other tools."),
  stackSpec: optional(node, "The job and its resources.", {
    aliases: ["flare", "toolbox", "scanner"],
    readAs: stackSpec,
  }),
  file: optional(named, "Another workflow file, run as this entry."),
  dependencies,
  retry: optional(retry, "Tries the entry again when it fails."),
  dryRun: required(dryRun, "Checks the job and stops."),
  ...labels,
  workspace: ignored,
  compute: ignored,
  tier: ignored,
  envs: ignored,
  configs: ignored,
  secrets: ignored,
  dataosSecrets: ignored,
  dataosVolumes: ignored,
  persistentVolume: ignored,
  tempVolume: ignored,
  resources: ignored,
  runAsUser: ignored,
  runAsApiKey: ignored,
  topology: ignored,
  logLevel: ignored,
};

const entry = section(
  "DAG entry",
  z.object({
    name: required(named, "The entry's name, which is also its job's."),
    spec: optional(
      section("Entry spec", z.object(specKeys)),
      "What to run. Its keys may also stand on the entry itself.",
    ),
    ...specKeys,
    gcWhenComplete: ignored,
  }),
);

const workflow = section(
  "Workflow",
  z.object({
    dag: required(z.array(entry).min(1), "The entries to run."),
    schedule: optional(schedule, "When `firn schedule` runs it."),
    workspace,
    name: ignored,
    ...labels,
  }),
);

const bundled = section(
  "Bundle resource",
  z.object({
    id: required(named, "The name by which others depend on it."),
    spec: optional(node, "A whole resource, in place."),
    file: optional(named, "Or the file that holds it."),
    workspace,
    dependencies,
    dependencyConditions: ignored,
  }),
);

const bundle = section(
  "Bundle",
  z.object({
    resources: required(z.array(bundled).min(1), "Workflows, depots and secrets."),
    workspaces: ignored,
    schedule: ignored,
    properties: ignored,
    manageAsUser: ignored,
  }),
);

export const resource = section(
  "Resource",
  z.object({
    name: optional(named, "The resource's name. That of a workflow or job is by default the file's."),
    type: optional(lowerWord, "`workflow`, `bundle`, `depot`, `lakehouse` or `instance-secret`."),
    workflow: optional(workflow, "Jobs and their order."),
    bundle: optional(bundle, "Several resources in one."),
    depot: optional(depot, "A named connection."),
    lakehouse: optional(lakehouse, "A depot of Iceberg tables."),
    "instance-secret": optional(secret, "Credentials for depots.", { aliases: ["secret"] }),
    stackSpec: optional(stackSpec, "One job with its resources, and no workflow around it.", { aliases: ["flare"] }),
    job: optional(job, "One job alone. The keys of a stack spec may stand beside it."),
    ...stackKeys,
    dryRun: required(dryRun, "Checks the jobs and stops."),
    workspace,
    ...labels,
  }),
);

export type Resource = z.output<typeof resource>;
export type EntryDefinition = z.output<typeof entry>;
export type WorkflowDefinition = z.output<typeof workflow>;
export type BundleDefinition = z.output<typeof bundle>;
