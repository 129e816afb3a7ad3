import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError, Option } from "commander";
import { hasCode, toFirnError } from "../diagnostics/errors.js";
import { packagePath } from "../storage/package-files.js";
import { EXIT_CODES, names, pair, wholeNumber, withCommonFlags } from "./flags.js";
import { jobArguments, takingFormatFlags } from "./job-arguments.js";
import type { PlanFlags } from "./plan-command.js";
import type { RunFlags } from "./run-command.js";
import type { StateFlags } from "./state-command.js";
import { print, tellError } from "./terminal.js";

const { version, description } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as Record<
  string,
  string
>;

const program = new Command("firn")
  .description(description ?? "")
  .version(version ?? "")
  .showSuggestionAfterError()
  // So that a job format can have a -V of its own.
  .enablePositionalOptions()
  .exitOverride();

// Each command loads its own code, so that none pays for another's.

function command(parent: Command, usage: string, summary: string): Command {
  return withCommonFlags(parent.command(usage).description(summary));
}

function jobCommand(parent: Command, usage: string, summary: string): Command {
  return takingFormatFlags(command(parent, usage, summary));
}

/** The job file, and firn's flags with those of its format. */
function jobFileOf<Flags>(self: Command): [string, Flags] {
  const { files, args } = jobArguments(self);
  return [files[0] ?? "", { ...self.opts(), args } as Flags];
}

const SELECT = [
  "--select <name>",
  "only this entry or workflow; +name adds what it needs, name+ what needs it",
  names,
] as const;

jobCommand(program, "run <file>", "run a job file")
  .option("--json", "print the run result as JSON, on failure too")
  .option(...SELECT)
  .option("--resume", "go on with the last run from where it failed")
  .option("--parallel <count>", "run at most this many entries at once (default: the number of cores)", wholeNumber)
  .option("--full-refresh", "forget the incremental state, and replace what the load has written")
  .option("--window <name=value>", "backfill the window with this bound, and leave the state alone (repeatable)", pair)
  .option("--failing-rows <count>", "show this many rows for each failed check; 0 for none (default: 5)", wholeNumber)
  .option("--junit <file>", "write the checks as JUnit XML, on failure too")
  .option("--report <file>", "write an HTML report, on failure too")
  .action(async (_file, _flags, self) => {
    process.exitCode = await (await import("./run-command.js")).runCommand(...jobFileOf<RunFlags>(self));
  });

jobCommand(program, "validate <files...>", "check job files without reading data")
  .option("--json", "print a line of JSON for each file")
  .action(async (_files, flags, self) => {
    const { files, args } = jobArguments(self, { mostFiles: Number.POSITIVE_INFINITY });
    process.exitCode = await (await import("./validate-command.js")).validateCommand(files, { ...flags, args });
  });

jobCommand(program, "plan <file>", "show what a job file would do, and write nothing")
  .option("--json", "print the plan as JSON")
  .option("--engine-sql", "also show the SQL that the engine would run")
  .option(...SELECT)
  .action(async (_file, _flags, self) => {
    process.exitCode = await (await import("./plan-command.js")).planCommand(...jobFileOf<PlanFlags>(self));
  });

command(program, "sql <query>", "run Spark SQL; - reads statements, separated by ;, from standard input")
  .option("--input <name=address>", "read a file, folder or table as the view name (repeatable)", pair)
  .option("--keep-going", "go on after a statement fails")
  .addOption(new Option("--format <format>", "how rows are printed").choices(["table", "csv", "json"]).default("table"))
  .action(async (query, flags) => {
    process.exitCode = await (await import("./sql-command.js")).sqlCommand(query, flags);
  });

command(program, "profile <address>", "show statistics of a table, a file or a folder")
  .option("--filter <condition>", "only rows that meet this (repeatable)", (one, all: string[] = []) => [...all, one])
  .option("--format <format>", "the data's format, where its address does not tell")
  .option("--option <key=value>", "an option of the format, as on an input (repeatable)", pair)
  .option("--draft", "print assertions that this data passes, to paste into a manifest")
  .option("--json", "print the profile as JSON")
  .action(async (address, flags) => (await import("./profile-command.js")).profileCommand(address, flags));

command(program, "test [paths...]", "run the job tests in these *.test.yaml files or folders")
  .option("--name <text>", "only tests whose name contains this")
  .option("--json", "print the results as JSON")
  .option("--junit <file>", "write the results as JUnit XML")
  .action(async (paths, flags) => {
    process.exitCode = await (await import("./test-command.js")).testCommand(paths, flags);
  });

const table = program.command("table").description("look into Iceberg tables, and maintain them");
if (process.argv.includes("table")) (await import("./table-commands.js")).addTableCommands(table);

const raster = program.command("raster").description("export raster layers");
if (process.argv.includes("raster")) (await import("./raster-commands.js")).addRasterCommands(raster);

const state = program.command("state").description("show or change incremental state");
const stateCommand = (usage: string, summary: string): Command =>
  command(state, usage, summary)
    .option("--json", "print a line of JSON for each job")
    .option(...SELECT);
takingFormatFlags(stateCommand("show <file>", "show where each incremental job stands")).action(
  async (_file, _flags, self) =>
    (await import("./state-command.js")).stateCommand("show", ...jobFileOf<StateFlags>(self)),
);
stateCommand("set <file>", "say where the next run starts")
  .argument("[name=value...]", "a remembered key, cursor or snapshot, or INPUT.NAME for one input", pair)
  .option("--from <job>", "take over the state that the job had under its old name")
  .action(async (file, values, flags) =>
    (await import("./state-command.js")).stateCommand("set", file, flags, { ...values }),
  );
takingFormatFlags(stateCommand("reset <file>", "make the next run a first run; the outputs keep their rows")).action(
  async (_file, _flags, self) =>
    (await import("./state-command.js")).stateCommand("reset", ...jobFileOf<StateFlags>(self)),
);

command(program, "schedule <path>", "run the workflows of a file or folder on their cron schedules")
  .option("--catch-up", "at the start, run each workflow once that has missed a tick")
  .option("--grace <seconds>", "on SIGTERM, let runs go on this long before cancelling them (default: 25)", wholeNumber)
  .action(async (path, flags) => (await import("./schedule-command.js")).scheduleCommand(path, flags));

command(program, "runs [name]", "list past runs, or those of one workflow or job")
  .option("--json", "print a line of JSON for each run")
  .option("--limit <count>", "list at most this many runs (default: 20)", wholeNumber)
  .action(async (name, flags) => (await import("./runs-command.js")).runsCommand(name, flags));

command(program, "depots", "list the depots, and try to reach each")
  .option("--json", "print a line of JSON for each depot")
  .action(async (flags) => {
    process.exitCode = await (await import("./depots-command.js")).depotsCommand(flags);
  });

program
  .command("init [folder]")
  .description("write a small working project")
  .action(async (folder = ".") => {
    const files = await (await import("../api/init.js")).init(folder);
    const word = /^[\w./-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", "'\\''")}'`;
    const next = `${folder === "." ? "" : `cd ${word} && `}firn run jobs/orders.yaml`;
    await print(`${files.map((file) => `created ${join(folder, file)}\n`).join("")}\nNext: ${next}\n`);
  });

program
  .command("schema")
  .description("print the JSON Schema of a manifest")
  .action(async () => {
    const { manifestJsonSchema } = await import("../manifest/flare/json-schema.js");
    await print(`${JSON.stringify(manifestJsonSchema(), null, 2)}\n`);
  });

// What users' modules print is a log, and must not end up among the results.
console.log = console.info = console.debug = console.error;

// A reader that leaves early, as `head` does, is no fault. It ends a query, but neither stops a job nor hides its failure.
process.stderr.on("error", () => undefined);
process.stdout.on("error", (error) => {
  if (!hasCode(error, "EPIPE")) {
    tellError(toFirnError(error), false);
    process.exit(EXIT_CODES.run);
  }
  if (program.args[0] === "sql") process.exit();
});

try {
  await program.parseAsync();
} catch (thrown) {
  if (thrown instanceof CommanderError) {
    process.exitCode = thrown.exitCode === 0 ? 0 : EXIT_CODES.job;
  } else {
    const error = toFirnError(thrown);
    tellError(error, process.argv.includes("--debug"));
    process.exitCode = EXIT_CODES[error.fault];
  }
}
