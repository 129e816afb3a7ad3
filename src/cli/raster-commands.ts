import { type Command, InvalidArgumentError } from "commander";
import { exportRaster, type RasterExportOptions } from "../api/raster.js";
import { plural } from "../diagnostics/log.js";
import { type CommonFlags, commonOptions, names, wholeNumber, withCommonFlags } from "./flags.js";
import { print } from "./terminal.js";

type ExportFlags = CommonFlags &
  Pick<RasterExportOptions, "zoom" | "instant" | "bands" | "range" | "at" | "overwrite"> & { readonly json?: boolean };

function twoNumbers(argument: string): number[] {
  const numbers = names(argument).map((text) => (text === "" ? Number.NaN : Number(text)));
  if (numbers.length !== 2 || !numbers.every(Number.isFinite))
    throw new InvalidArgumentError("Write it as LEAST,MOST.");
  return numbers;
}

async function exportCommand(layer: string, target: string, flags: ExportFlags): Promise<void> {
  const { zoom, instant, bands, range, at, overwrite } = flags;
  const result = await exportRaster(layer, target, {
    ...commonOptions(flags),
    zoom,
    instant,
    bands,
    range,
    at,
    overwrite,
  });
  const levels = `zoom ${[...new Set([result.zooms.at(-1), result.zooms[0]])].join(" to ")}`;
  const what = result.range
    ? `${plural(result.files, "PNG tile")} of ${levels}, coloured from ${result.range.join(" to ")},`
    : levels;
  await print(`${flags.json ? JSON.stringify(result) : `wrote ${what} to ${result.target}`}\n`);
}

export function addRasterCommands(raster: Command): void {
  withCommonFlags(raster.command("export <layer> <target>"))
    .description("write a level as the GeoTIFF target.tif, or the pyramid as target/z/x/y.png")
    .option("--zoom <level>", "this level (default: the finest for a GeoTIFF, and all for PNG)", wholeNumber)
    .option("--instant <time>", "this instant of a temporal layer")
    .option("--bands <list>", "these bands, counted from 0, with commas between", (list) =>
      names(list).map(wholeNumber),
    )
    .option(
      "--range <least,most>",
      "the values at the two ends of the colours (default: those of the data)",
      twoNumbers,
    )
    .option("--at <version>", "this snapshot, branch, tag or time")
    .option("--overwrite", "write over files that are there")
    .option("--json", "print the result as JSON")
    .action(exportCommand);
}
