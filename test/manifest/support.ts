import { Problems } from "../../src/diagnostics/problems.js";
import { loadPlan } from "../../src/manifest/load.js";
import { temporaryFolder } from "../support/folders.js";

/** Loads `text` as job.yaml, among `files`. */
export async function load(text, { files = {}, variables = {}, file = "job.yaml" } = {}) {
  const folder = temporaryFolder({ [file]: text, ...files });
  const found = new Problems();
  const plan = await loadPlan(file, { variables, workingFolder: folder }, found);
  const problems = found.list();
  const workflow = plan.workflows[0];
  return { plan, folder, problems, workflow, job: workflow?.entries[0]?.work.job, brief: problems.map(brief) };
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
