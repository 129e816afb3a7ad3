import { type JobState, resetState, setState, showState } from "../api/state.js";
import { printable } from "../data/text-table.js";
import { type CommonFlags, commonOptions, type Pairs } from "./flags.js";
import { print } from "./terminal.js";

export interface StateFlags extends CommonFlags {
  readonly json?: boolean;
  readonly select?: string[];
  readonly from?: string;
}

function inputLines(inputs: JobState["inputs"], indent: string): string[] {
  return Object.entries(inputs).flatMap(([input, values]) =>
    Object.entries(values).map(([name, value]) => `${indent}${input}: ${name} = ${printable(value ?? "none")}`),
  );
}

function stateText({ job, store, window, updatedAt, inputs, steps = {}, unfinished }: JobState): string {
  const known = inputLines(inputs, "  ");
  const fate = unfinished?.held
    ? "failed its checks and waits on a branch"
    : "is unfinished, and the next run takes it again";
  return [
    `${job} (${updatedAt ? `window ${window}, saved ${updatedAt}` : "no state yet"} in ${store})`,
    ...(known.length > 0 ? known : ["  the next run starts from the beginning"]),
    ...Object.entries(steps).map(([step, summary]) => `  ${printable(step)}: ${summary}`),
    ...(unfinished ? [`  window ${window} ${fate}:`, ...inputLines(unfinished.inputs, "    ")] : []),
  ].join("\n");
}

export async function stateCommand(
  verb: "show" | "set" | "reset",
  file: string,
  flags: StateFlags,
  values?: Pairs,
): Promise<void> {
  const options = { ...commonOptions(flags), select: flags.select };
  const states = await (verb === "set"
    ? setState(file, { values, from: flags.from }, options)
    : (verb === "show" ? showState : resetState)(file, options));
  for (const state of states) await print(`${flags.json ? JSON.stringify(state) : stateText(state)}\n`);
}
