import { Connection } from "../connections/connection.js";
import { serverOf } from "../connections/server.js";
import { asInstant, ServerSource } from "../connections/server-source.js";
import { checkOptions, subjectOf } from "../connections/subject.js";
import type { ServerColumn } from "../connections/vendor.js";
import { type Field, isNumeric, STRING, sameName, sameType, typeName } from "../data/types.js";
import { failure, invalid, unsupported } from "../diagnostics/errors.js";
import { generatedText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { parseSchema } from "../dialect/index.js";
import type { OptionRules } from "../plan/option-rules.js";
import { booleanOption, textOption } from "../plan/options.js";
import type { Dataset, Reader } from "./reader.js";

const TUNING = ["fetchsize", "partitionColumn", "lowerBound", "upperBound", "pushDownAggregate", "pushDownLimit"];
const OPTIONS: OptionRules = {
  customSchema: "text",
  preferTimestampNTZ: "flag",
  pushDownPredicate: "flag",
  wideNumbersAsText: "flag",
  ...Object.fromEntries(TUNING.map((key) => [key, "harmless"])),
};
/** A query with one of these may give other rows each time, even in one snapshot, so it runs once. */
const MAY_VARY = /\b(rand(om)?|\w*uuid\w*|clock_timestamp|sysdate|now|tablesample|limit|fetch|over)\b/i;

function chosenTypes({ options, schema = [] }: Dataset): Field[] {
  const custom = textOption(options, "customSchema");
  return [...schema, ...(custom ? parseSchema(generatedText(custom)) : [])];
}

function retyped(column: ServerColumn, { type }: Field): ServerColumn {
  if (sameType(type, column.type)) return column;
  if (sameType(type, asInstant(column).type)) return asInstant(column);
  const changed = { ...column, type, selected: column.asText ?? column.selected };
  if (type.kind === "string") return { ...changed, comparable: false, wide: false };
  const isExact = (kind: string): boolean => kind === "decimal" || kind.endsWith("int");
  if (isNumeric(type) && (isExact(column.type.kind) || (column.type.kind === "boolean" && column.asText))) {
    return { ...changed, wide: true, comparable: column.comparable && isExact(type.kind) };
  }
  throw unsupported(`reading the ${column.declared} column "${column.name}" as ${typeName(type)}`, {
    hint: "cast it in a step",
  });
}

function typedColumns(described: readonly ServerColumn[], dataset: Dataset): ServerColumn[] {
  const chosen = chosenTypes(dataset);
  const names = described.map(({ name }) => name);
  const stray = chosen.find((field) => !names.some((name) => sameName(name, field.name)));
  if (stray) {
    const hint = didYouMean(stray.name, names);
    throw invalid("unknown-column", `${dataset.place.label} has no column "${stray.name}"`, { hint });
  }
  if (described.length === 0) throw unsupported("a table without columns");
  const keepsNtz = booleanOption(dataset.options, "preferTimestampNTZ");
  const wide = booleanOption(dataset.options, "wideNumbersAsText") ? { name: "", type: STRING } : undefined;
  return described.map((column) => {
    const field = chosen.findLast(({ name }) => sameName(name, column.name)) ?? (column.wide ? wide : undefined);
    return field ? retyped(column, field) : keepsNtz ? column : asInstant(column);
  });
}

function settle({ place, options, metadataTable }: Dataset): ReturnType<typeof subjectOf> {
  if (metadataTable) throw unsupported(`the metadata table "${metadataTable.name}" of a database`);
  if (textOption(options, "versionAsOf", "as-of-timestamp")) throw unsupported("time travel in a database");
  return subjectOf(place, options);
}

export const reader: Reader = {
  check(dataset, problems) {
    serverOf(dataset.place, dataset.options);
    settle(dataset);
    chosenTypes(dataset);
    checkOptions(dataset.options, OPTIONS, "a database input", problems);
  },

  async open(dataset, workspace) {
    const { place, options } = dataset;
    const { label } = place;
    const server = serverOf(place, options);
    const subject = settle(dataset);
    const connection = await Connection.open(server, workspace);
    // The snapshot lasts as long as the session, since any later scan may want more of it.
    workspace.database.onClose(() => connection.close());
    await connection.run(connection.vendor.begin("read", server));
    const table = "table" in subject ? await connection.vendor.findTable(subject.table, connection.ask) : undefined;
    const from = "from" in subject ? subject.from : table?.sql;
    if (from === undefined) throw failure("missing-table", `there is no table at ${label}`);
    const columns = typedColumns(await connection.describe(from), dataset);
    const pushesFilters = booleanOption(options, "pushDownPredicate") ?? (table !== undefined || !MAY_VARY.test(from));
    return new ServerSource(
      connection,
      { label, from, columns, repeatable: table?.isPlain ?? false, pushesFilters },
      workspace,
    );
  },
};
