import { formatOf } from "../../depots/format.js";
import type { Place, StoragePlace } from "../../depots/place.js";
import { failure, unsupported } from "../../diagnostics/errors.js";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { splitStatements } from "../../dialect/index.js";
import { joinLocation, lastName } from "../../storage/locations.js";
import type { Storage } from "../../storage/storage.js";
import { read, write } from "./datasets.js";
import type { DataFrame, Host } from "./host.js";
import { badArgument, defineStep, flag, frame, type LibraryStep, mapOf, oneOf, query, text } from "./step.js";
import {
  READER_DEFAULTS,
  type ReaderOptions,
  readerOptions,
  WRITER_DEFAULTS,
  type WriterOptions,
  writerOptions,
} from "./typed-values.js";

/** A table has its depot's format, whatever the options say. */
function ofTable<T extends ReaderOptions | WriterOptions>(place: Place, given: T): T {
  if (Object.keys(given.options).some((key) => key.toLowerCase() === "path"))
    throw unsupported("a table with a path of its own", { hint: "use HDFSSteps for a path" });
  return { ...given, format: formatOf(place) };
}

async function table(name: string, host: Host, options = READER_DEFAULTS): Promise<DataFrame> {
  const view = host.frames.views.get(name);
  if (view) return view;
  const place = host.frames.table(name);
  return read(place, ofTable(place, options), host);
}

/** Says whether there was such a table. */
async function deleteTable({ location }: StoragePlace, storage: Storage): Promise<boolean> {
  const filesIn = async (folder: string): Promise<string[]> =>
    (await storage.list(joinLocation(location, folder))).map((file) => file.location);
  const versions = (await filesIn("metadata")).filter((file) => /\.metadata\.json(\.gz)?$/.test(file));
  if (versions.length === 0) return false;
  // Oldest first, so that a crash leaves the table as it is or gone, and never as it once was.
  versions.sort((a, b) => lastName(a).localeCompare(lastName(b), "en", { numeric: true }));
  for (const version of versions) await storage.delete([version]);
  await storage.delete([...(await filesIn("metadata")), ...(await filesIn("data"))]);
  return true;
}

async function dropTable(name: string, ifExists: boolean, { frames }: Host): Promise<void> {
  const place = frames.table(name);
  if (place.kind !== "storage" || place.table?.catalog.kind !== "filesystem" || formatOf(place) !== "iceberg")
    throw unsupported(`dropping ${place.label}, which is no table of a file-system catalog,`);
  // Even a drop of nothing is recorded: in another attempt it would delete what the steps after it have written.
  await frames.publish(place, async () => {
    const existed = await frames.replacing(place, (storage) => deleteTable(place, storage));
    if (!existed && !ifExists) throw failure("missing-table", `there is no table "${name}"`);
    return { operation: existed ? "drop" : "ignored", format: "iceberg", files: 0, bytes: 0 };
  });
}

function store(rows: DataFrame, name: string | undefined, { frames }: Host): string {
  const viewName = name ?? `t${crypto.randomUUID().replaceAll("-", "")}`;
  frames.views.set(viewName, rows);
  return viewName;
}

function statementOf(args: { query: string; variableMap?: Record<string, string> }): SourceText {
  const variables = new Map(Object.entries(args.variableMap ?? {}));
  const filled = args.query.replace(/\$\{([^}]*)\}/g, (written, name: string) => {
    const value = variables.get(name);
    if (value === undefined) throw badArgument(`"variableMap" has no value for ${written}`);
    return value;
  });
  const [statement, second] = splitStatements(generatedText(filled));
  if (!statement || second) throw badArgument('"query" must be one statement');
  return statement;
}

const querying = { query, variableMap: mapOf(text).optional() };
const queryingFrame = { dataFrame: frame, ...querying, inputViewName: text };

function queryFrame(
  args: Parameters<typeof statementOf>[0] & { dataFrame: DataFrame; inputViewName: string },
  host: Host,
): Promise<DataFrame> {
  store(args.dataFrame, args.inputViewName, host);
  return host.frames.query(statementOf(args));
}

export const tableSteps: LibraryStep[] = [
  defineStep(
    "QuerySteps.dataFrameToTempView",
    "Stores a view that all executions see. Gives its name, which is random if none is given.",
    { dataFrame: frame, viewName: text.optional() },
    (args, host) => store(args.dataFrame, args.viewName, host),
  ),
  defineStep(
    "QuerySteps.queryToDataFrame",
    "A query over views and tables, with each `${name}` filled from `variableMap`.",
    querying,
    (args, host) => host.frames.query(statementOf(args)),
  ),
  defineStep(
    "QuerySteps.queryToTempView",
    "The same, stored as a view.",
    { ...querying, viewName: text.optional() },
    async (args, host) => store(await host.frames.query(statementOf(args)), args.viewName, host),
  ),
  defineStep("QuerySteps.dataFrameQueryToDataFrame", "Stores a view, then runs a query.", queryingFrame, queryFrame),
  defineStep(
    "QuerySteps.dataFrameQueryToTempView",
    "The same, stored as a view.",
    { ...queryingFrame, outputViewName: text.optional() },
    async (args, host) => store(await queryFrame(args, host), args.outputViewName, host),
  ),
  defineStep("QuerySteps.tempViewToDataFrame", "A view as a data frame.", { viewName: text }, (args, host) =>
    table(args.viewName, host),
  ),
  defineStep("QuerySteps.cacheTempView", "The same, computed only once.", { viewName: text }, async (args, host) => {
    const rows = await table(args.viewName, host);
    host.frames.keep(rows);
    return rows;
  }),
  defineStep(
    ["HiveSteps.readDataFrame", "CatalogSteps.readDataFrame"],
    "Reads a view or a table.",
    { table: text, options: readerOptions.optional() },
    (args, host) => table(args.table, host, args.options),
  ),
  defineStep(
    ["HiveSteps.writeDataFrame", "CatalogSteps.writeDataFrame"],
    "Writes a table.",
    { dataFrame: frame, table: text, options: writerOptions.default(WRITER_DEFAULTS) },
    (args, host) => {
      const place = host.frames.table(args.table);
      return write(args.dataFrame, place, ofTable(place, args.options), host);
    },
  ),
  defineStep(
    ["HiveSteps.drop", "CatalogSteps.drop"],
    "Forgets a view, or deletes a table of a file-system catalog with its files.",
    {
      name: text,
      objectType: oneOf({ TABLE: "table", VIEW: "view" }).prefault("TABLE"),
      ifExists: flag.default(false),
      cascade: flag.optional(),
    },
    async ({ name, objectType, ifExists }, host) => {
      if (host.frames.views.get(name)) host.frames.views.set(name, undefined);
      else if (objectType === "table") await dropTable(name, ifExists, host);
      else if (!ifExists) throw failure("missing-table", `there is no view "${name}"`);
    },
  ),
];
