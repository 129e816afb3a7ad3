import type { Command } from "commander";
import { closest } from "../diagnostics/suggest.js";
import { jobFormats } from "../manifest/formats.js";
import { tell } from "./terminal.js";

export function takingFormatFlags(command: Command): Command {
  // A flag may name the file, so `jobArguments` is what asks for one.
  command.registeredArguments[0]?.argOptional();
  return command
    .allowUnknownOption()
    .allowExcessArguments()
    .addHelpText("after", "\nOther flags go to the job file's format, if it has flags of its own.");
}

/** Tells the files from the flags of their format. Files come before those flags, or one comes after their last value. */
export function jobArguments(command: Command, { mostFiles = 1 } = {}): { files: string[]; args: string[] } {
  const words = command.args;
  const isFlag = (word = "-"): boolean => word.startsWith("-");
  const takesValue = (word = ""): boolean => isFlag(word) && word !== "-l" && word !== "--local";
  const firstFlag = words.findIndex((word) => isFlag(word));
  const files = words.slice(0, Math.min(firstFlag < 0 ? words.length : firstFlag, mostFiles));
  const args = words.slice(files.length);
  // One Ring names its task file with -c.
  if (files.length === 0 && args.includes("-c")) files.push(...args.splice(args.indexOf("-c"), 2).slice(1));
  if (files.length === 0 && !isFlag(args.at(-1)) && !takesValue(args.at(-2))) files.push(...args.splice(-1));
  const own = command.options.flatMap(({ long }) => long?.slice(2) ?? []);
  for (const flag of args.filter((word) => word.startsWith("--")).map((word) => word.replace(/=.*/s, ""))) {
    const similar = closest(flag.slice(2), own);
    if (similar && similar !== flag.slice(2))
      tell(`warning: ${flag} is not one of firn's own flags; did you mean --${similar}?`);
  }
  if (files.length === 0 && jobFormats.some(({ byArguments }) => byArguments?.recognises(args))) files.push("");
  // --config is the long form of that -c too, unless it names YAML, as firn's own flag does.
  const { config } = command.opts<{ config?: string }>();
  if (files.length === 0 && config !== undefined && !/\.ya?ml$/i.test(config)) {
    files.push(config);
    command.setOptionValue("config", undefined);
  }
  if (files.length === 0) command.error("error: missing required argument 'file'");
  return { files, args };
}
