import { Problems } from "../../src/diagnostics/problems.js";
import { loadPlan } from "../../src/manifest/load.js";
import { settledCall } from "../../src/runner/step-functions.js";
import { loadUserLibrary } from "../../src/runner/user-library.js";
import { temporaryFolder } from "../support/folders.js";

/** Loads `text` as job.yaml, among `files`. */
export async function load(text, { files = {}, variables = {}, file = "job.yaml" } = {}) {
  const folder = temporaryFolder({ [file]: text, ...files });
  const found = new Problems();
  const plan = await loadPlan(file, { variables, workingFolder: folder }, found);
  const workflow = plan.workflows[0];
  const job = workflow?.entries[0]?.work.job;
  // As in a job that has no function of its own.
  const library = await loadUserLibrary([], false, found);
  for (const step of job?.steps ?? [])
    step.functions = step.functions.flatMap((call) => settledCall(call, library, found));
  const problems = found.list();
  return { plan, folder, problems, workflow, job, brief: problems.map(brief) };
}

export function brief({ severity, code, line, column }) {
  return `${line}:${column} ${severity} ${code}`;
}

/** A job of one input and one output, with more keys for the output. */
export function withOutput(keys) {
  return `job:\n  inputs: [{name: a, dataset: a.csv}]\n  outputs: [{name: a, dataset: out, ${keys}}]\n`;
}

export function withAction(action) {
  return `job:\n  inputs: [{name: a, dataset: a}]\n  actions: [${action}]\n`;
}

export function record(options) {
  return Object.fromEntries(options.map(({ key, value }) => [key, value]));
}
