import { type Command, InvalidArgumentError, Option } from "commander";
import * as table from "../api/table.js";
import { printable } from "../data/text-table.js";
import { invalid } from "../diagnostics/errors.js";
import { duration } from "../manifest/schema/quantities.js";
import { type CommonFlags, commonOptions, names, pair, wholeNumber, withCommonFlags } from "./flags.js";
import { actionLine } from "./run-summary.js";
import { changeText, descriptionText, filesText, refsText, snapshotsText } from "./table-text.js";
import { print, tell } from "./terminal.js";

interface TableFlags extends CommonFlags {
  readonly json?: boolean;
  readonly dryRun?: boolean;
}

const TABLE = ["<table>", "dataos://DEPOT:COLLECTION/DATASET, depot.collection.dataset, or a folder"] as const;
const VERSION = "a snapshot id, a branch, a tag or a time";
const BRANCH = ["--branch <name>", "work on this branch (default: main)"] as const;
const CUTOFF = "a timestamp (UTC), milliseconds since 1970, or an age such as 7d";

/** A bare number is refused, since its unit would be a guess. */
function ageIn(argument: string): number | undefined {
  return /^\d+$/.test(argument) ? undefined : duration.safeParse(argument).data;
}

function age(argument: string): number {
  const ms = ageIn(argument);
  if (ms === undefined) throw new InvalidArgumentError("Give a number and a unit, such as 7d or 12h.");
  return ms;
}

function cutoff(argument: string): Date | string {
  const ms = ageIn(argument);
  if (ms !== undefined) return new Date(Date.now() - ms);
  if (!/^\d+$/.test(argument)) return argument;
  if (argument.length < 12) throw new InvalidArgumentError(`Give ${CUTOFF}.`);
  return new Date(Number(argument));
}

function optionsOf(flags: TableFlags): ReturnType<typeof commonOptions> & { dryRun?: boolean } {
  return { ...commonOptions(flags), dryRun: flags.dryRun };
}

/** With `--json`, a list takes a line for each item. */
async function show<T>({ json }: TableFlags, result: T, text: (result: T) => string): Promise<void> {
  const lines = json ? [result].flat().map((item) => JSON.stringify(item)) : [text(result)];
  await print(lines.map((line) => `${line}\n`).join(""));
}

function reading(parent: Command, name: string, summary: string): Command {
  return withCommonFlags(parent.command(name).description(summary)).option("--json", "print lines of JSON");
}

function changing(parent: Command, name: string, summary: string): Command {
  return reading(parent, name, summary)
    .argument(...TABLE)
    .option("--dry-run", "report what would be done, and change nothing");
}

function addInspection(parent: Command): void {
  reading(parent, "list", "list the tables of one depot, or of all")
    .argument("[depot]")
    .action(async (depot, flags) => {
      const found = (await table.list(depot, optionsOf(flags))).map((address) => ({ address }));
      if (found.length === 0) return tell("no tables");
      await show(flags, found, (all) => all.map(({ address }) => printable(address)).join("\n"));
    });
  reading(parent, "describe", "show a table's columns, layout, size and properties")
    .argument(...TABLE)
    .action(async (address, flags) => show(flags, await table.describe(address, optionsOf(flags)), descriptionText));
  reading(parent, "snapshots", "list a table's snapshots, oldest first")
    .argument(...TABLE)
    .action(async (address, flags) => show(flags, await table.snapshots(address, optionsOf(flags)), snapshotsText));
  reading(parent, "files", "list a table's data and delete files")
    .argument(...TABLE)
    .option("--at <version>", `${VERSION} (default: main)`)
    .action(async (address, flags) =>
      show(flags, await table.files(address, { ...optionsOf(flags), at: flags.at }), filesText),
    );
}

function addRefCommand(parent: Command, type: "branch" | "tag"): Command {
  return changing(parent, type, `create, replace or drop a ${type}; without a name, list them`)
    .argument("[name]")
    .option("--at <version>", `${VERSION} (default: main)`)
    .option("--replace", `move the ${type} if it exists, or change its retention`)
    .option("--drop", `drop the ${type}; its snapshots stay until they expire`)
    .option("--retain <age>", `let expiry drop the ${type} once its snapshot is this old`, age)
    .action(async (address, name, flags) => {
      const { at, replace, drop, retain, minSnapshots, maxSnapshotAge } = flags;
      const change = {
        at,
        replace,
        drop,
        maxRefAgeMs: retain,
        minSnapshotsToKeep: minSnapshots,
        maxSnapshotAgeMs: maxSnapshotAge,
      };
      if (name !== undefined)
        return show(
          flags,
          await (type === "tag" ? table.tag : table.branch)(address, name, { ...optionsOf(flags), ...change }),
          changeText,
        );
      if (Object.values(change).some((value) => value !== undefined))
        throw invalid("usage", `name the ${type} to change`);
      const { refs } = await table.describe(address, optionsOf(flags));
      await show(
        flags,
        refs.filter((ref) => ref.type === type),
        refsText,
      );
    });
}

function addRefCommands(parent: Command): void {
  addRefCommand(parent, "branch")
    .option("--min-snapshots <count>", "expiry keeps this many of its snapshots", wholeNumber)
    .option("--max-snapshot-age <age>", "expiry keeps its snapshots this long", age);
  addRefCommand(parent, "tag");
  changing(parent, "rollback", "take a table back to an earlier snapshot")
    .argument("<version>", VERSION)
    .option(...BRANCH)
    .action(async (address, to, flags) =>
      show(flags, await table.rollback(address, to, { ...optionsOf(flags), branch: flags.branch }), changeText),
    );
  changing(parent, "fast-forward", "publish a branch by moving main up to it")
    .alias("fast_forward")
    .argument("<branch>")
    .option("--to <branch>", "move this branch (default: main)")
    .action(async (address, source, flags) =>
      show(flags, await table.fastForward(address, source, { ...optionsOf(flags), to: flags.to }), changeText),
    );
}

function addActions(parent: Command): void {
  // Flags are named as the action's options are.
  const action = (name: table.Maintenance["name"], summary: string): Command =>
    changing(parent, name.replaceAll("_", "-"), summary)
      .alias(name)
      .action(async (address, flags) => {
        const request = { ...flags, name, properties: flags.property };
        await show(flags, await table.maintain(address, request, optionsOf(flags)), actionLine);
      });
  action("rewrite_dataset", "compact small files, and apply deletes; the rows stay the same")
    .addOption(new Option("--strategy <name>", "(default: sort with a sort order)").choices(["binpack", "sort"]))
    .option("--sort-order <keys>", 'such as "kg DESC, tag" or "zorder(a, b)"')
    .option("--where <condition>", "only files that may hold such rows")
    .option("--property <key=value>", "such as rewrite-all=true or min-input-files=2 (repeatable)", pair)
    .option(...BRANCH);
  action("rewrite_manifest", "regroup the manifest files").option(...BRANCH);
  action("expire_snapshots", "forget old snapshots, and delete the files that only they use")
    .option("--older-than <time>", `${CUTOFF} (default: the table's setting, or 5d)`, cutoff)
    .option("--retain-last <count>", "keep this many snapshots of each branch, whatever their age", wholeNumber)
    .option("--snapshot-ids <ids>", "expire these; without --older-than, only these", names);
  action("remove_orphans", "delete files under the table that no metadata refers to")
    .option("--older-than <time>", `${CUTOFF}; at least 1d ago (default: 3d)`, cutoff)
    .option("--location <folder>", "look only in this folder of the table");
  action("delete_from_dataset", "delete rows")
    .requiredOption("--where <condition>", "Spark SQL, in which the table is target")
    .option(...BRANCH);
}

export function addTableCommands(parent: Command): void {
  for (const add of [addInspection, addRefCommands, addActions]) add(parent);
}
