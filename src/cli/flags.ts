import { type Command, InvalidArgumentError, Option } from "commander";
import type { CommonOptions } from "../api/project.js";
import type { Fault } from "../diagnostics/errors.js";
import { interruption, logToTerminal } from "./terminal.js";

export const EXIT_CODES: Readonly<Record<Fault, number>> = { run: 1, job: 2, data: 3 };

export type Pairs = Record<string, string>;

export interface CommonFlags {
  readonly var?: Pairs;
  readonly conf?: Pairs;
  readonly config?: string;
  readonly engine?: "duckdb" | "spark";
  readonly remote?: string;
  readonly debug?: boolean;
  /** The flags of the job file's own format. */
  readonly args?: string[];
}

/** Gathers a repeated `NAME=VALUE` flag. */
export function pair(argument: string, earlier: Pairs = {}): Pairs {
  const split = argument.indexOf("=");
  if (split < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  return { ...earlier, [argument.slice(0, split)]: argument.slice(split + 1) };
}

export function wholeNumber(argument: string): number {
  if (!/^\d{1,15}$/.test(argument)) throw new InvalidArgumentError("Give a whole number.");
  return Number(argument);
}

export function withCommonFlags(command: Command): Command {
  return command
    .option("--var <name=value>", "set ${name} (repeatable)", pair)
    .option("--conf <key=value>", "set a Spark property, as sparkConf does (repeatable)", pair)
    .option("--config <file>", "use this firn.yaml instead of the nearest")
    .addOption(new Option("--engine <name>", "where SQL runs").choices(["duckdb", "spark"]))
    .option("--remote <address>", "run on this Spark cluster: sc://host:port")
    .option("--debug", "log every statement, and show stack traces");
}

export function commonOptions({ var: vars, conf, config, engine, remote, debug, args }: CommonFlags): CommonOptions {
  return { vars, conf, config, engine, remote, debug, args, signal: interruption(), onLog: logToTerminal };
}

/** Gathers a repeated flag, each of which may list several names with commas. */
export function names(argument: string, earlier: string[] = []): string[] {
  return [...earlier, ...argument.split(",").map((name) => name.trim())];
}
