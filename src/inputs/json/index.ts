import { type Field, STRING, sameName } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { booleanOption, textOption } from "../../plan/options.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { fileReader } from "../files/file-reader.js";
import { type Contents, type Group, groupBy, type Reading } from "../files/format.js";
import { ENCODING_OPTIONS, plainPath, textOf } from "../text/decode.js";
import { splitByAcceptance } from "../text/direct.js";
import {
  applyMode,
  corruptColumnName,
  FAULT_TOTALS,
  type Fault,
  faultAggregates,
  lineAt,
  MODE_OPTIONS,
} from "../text/modes.js";
import { SPELLING_OPTIONS, spellingOf } from "../text/values.js";
import { exactRecord } from "./exact-numbers.js";
import {
  fieldsOf,
  HAS_INEXACT,
  needsEveryRecord,
  observe,
  parseRecord,
  SHAPE_KEYS,
  type Shape,
  sortedFields,
} from "./infer.js";
import { closesArray, type JsonRelation, readJson, rewriteRecords } from "./relation.js";
import { type JsonRecord, jsonDocument, jsonLines, LENIENCY_OPTIONS, spansLines } from "./syntax.js";
import { type Conversion, checkJsonSchema, conversionOf, jsonLeaves } from "./values.js";

interface JsonFile {
  readonly file: FileInfo;
  /** How DuckDB's own reader may be tried on it. */
  readonly layout?: "newline_delimited" | "array";
  records(): AsyncIterable<JsonRecord[]>;
}

interface Loaded<T> {
  readonly members: readonly JsonFile[];
  readonly relation: JsonRelation;
  readonly result: T;
}

const NOT_AN_OBJECT = "(NOT starts_with(json, '{'))";
const RAW = `if(${NOT_AN_OBJECT}, json ->> '$', json::VARCHAR)`;
const BAD_RECORD: Fault = { count: `${NOT_AN_OBJECT}::INTEGER`, text: RAW, subject: "it is not a JSON object" };

async function inspect(file: FileInfo, { options }: Reading): Promise<JsonFile> {
  let start = "";
  for await (const chunk of textOf(file, options)) {
    start = chunk.trimStart();
    if (start) break;
  }
  const separator = textOption(options, "lineSep")?.replace(/^(\r\n?|\n)$/, "") || undefined;
  if (!separator && (booleanOption(options, "multiLine") || spansLines(start, file.location))) {
    return { file, layout: start.startsWith("[") ? "array" : undefined, records: () => jsonDocument(file, options) };
  }
  return {
    file,
    layout: separator ? undefined : "newline_delimited",
    records: () => jsonLines(file, options, separator),
  };
}

/** Runs `survey` on all files. Those that DuckDB rejects, or that hold other than objects, are rewritten first. */
async function load<T>(
  files: readonly FileInfo[],
  reading: Reading,
  survey: (relation: JsonRelation, files: readonly FileInfo[]) => Promise<{ result: T; irregular: boolean }>,
): Promise<Loaded<T>[]> {
  const { options, workspace } = reading;
  const run = async (
    members: readonly JsonFile[],
    relation: JsonRelation,
  ): Promise<Loaded<T> & { irregular: boolean }> => ({
    members,
    relation,
    ...(await survey(
      relation,
      members.map(({ file }) => file),
    )),
  });
  const loaded: Loaded<T>[] = [];
  const slow: JsonFile[] = [];
  for (const members of groupBy(
    await mapParallel(files, (file) => inspect(file, reading), 4),
    ({ layout }) => layout,
  )) {
    const { layout } = members[0];
    if (!layout) {
      slow.push(...members);
      continue;
    }
    const paths = new Map<string, string>();
    for (const { file } of members) paths.set(file.location, await plainPath(file, options, workspace));
    const unclosed = new Set<string>();
    for (const [location, path] of layout === "array" ? paths : [])
      if (!(await closesArray(path))) unclosed.add(location);
    const { accepted, rejected } = await splitByAcceptance(members, async (some) => {
      if (some.some(({ file }) => unclosed.has(file.location))) return undefined;
      const outcome = await run(some, readJson(paths, layout));
      return outcome.irregular ? undefined : outcome;
    });
    loaded.push(...accepted);
    slow.push(...rejected);
  }
  return slow.length > 0 ? [...loaded, await run(slow, await rewriteRecords(slow, workspace))] : loaded;
}

function groupsOf(
  loaded: readonly Loaded<Row>[],
  columns: readonly Field[],
  conversion: Conversion,
  reading: Reading,
): Promise<Group[]> {
  const records = loaded.map(({ members, relation, result }) => ({
    files: members.map(({ file }) => file),
    from: (files: readonly FileInfo[]) => relation(files, conversion.helpers),
    values: () => conversion.values,
    faults: [BAD_RECORD, ...conversion.faults],
    raw: RAW,
    counts: result,
    lineOf: (file: FileInfo, index: number) =>
      lineAt((members.find((member) => member.file === file) as JsonFile).records(), index),
  }));
  return applyMode(records, columns, reading);
}

/** `beyondDouble` says that some number would lose digits on its way to a string. */
async function conversionFor(
  columns: readonly Field[],
  { options, workspace }: Reading,
  beyondDouble: boolean,
): Promise<Conversion> {
  const asText = beyondDouble || (booleanOption(options, "primitivesAsString") ?? false);
  const record = await exactRecord(columns, asText, workspace.database);
  return conversionOf(columns, jsonLeaves(spellingOf(options, workspace.settings)), record);
}

/** As in Spark, a key must be spelt as its column is. A first record that differs in case shows a mistaken schema. */
async function warnOfCase(
  { members, relation }: Loaded<Row>,
  columns: readonly Field[],
  { workspace }: Reading,
): Promise<void> {
  const files = members.slice(0, 1).map(({ file }) => file);
  const [[found] = []] = await workspace.database.rows(`SELECT json_keys(json) FROM ${relation(files, [])} LIMIT 1`);
  const keys = (found ?? []) as string[];
  for (const { name } of columns.filter((column) => !keys.includes(column.name))) {
    const key = keys.find((other) => sameName(other, name));
    if (key === undefined) continue;
    const message = `${files[0]?.location} has the key "${key}", which is not read as the column "${name}"`;
    workspace.problems.warn("key-case", message, { hint: "spell the column in the schema as the file does" });
  }
}

/** The index of a file in which a record has a key twice. */
const REPEATS_KEY = "min(file_index::INTEGER) FILTER (len(json_keys(json)) <> list_unique(json_keys(json)))";

function warnOfRepeatedKey(file: FileInfo | undefined, { workspace }: Reading): void {
  if (!file) return;
  workspace.problems.warn("repeated-key", `a record of ${file.location} has a key twice; its first value is read`, {
    hint: "Spark would read the last",
  });
}

async function observeEveryRecord(shape: Shape, loaded: readonly Loaded<Row>[], reading: Reading): Promise<void> {
  for (const { members, relation } of loaded) {
    const files = members.map(({ file }) => file);
    const records = `SELECT json::VARCHAR, file_index::INTEGER FROM ${relation(files, [])} WHERE NOT ${NOT_AN_OBJECT}`;
    for await (const batch of reading.workspace.database.stream(records)) {
      for (const [json, index] of batch as [string, number][]) observeRecord(shape, json, files[index]);
    }
  }
}

function observeRecord(shape: Shape, json: string, file: FileInfo | undefined): void {
  observe(shape, parseRecord(json, file?.location), file?.location ?? "");
}

async function withSchema(columns: readonly Field[], reading: Reading): Promise<Contents> {
  const conversion = await conversionFor(columns, reading, false);
  const aggregates = [
    ...faultAggregates([BAD_RECORD, ...conversion.faults]),
    `bool_or(${NOT_AN_OBJECT})`,
    `bool_or(${HAS_INEXACT})`,
    REPEATS_KEY,
  ];
  const prepare = async (files: readonly FileInfo[]): Promise<Group[]> => {
    const loaded = await load(files, reading, async (relation, some) => {
      const [result = []] = await reading.workspace.database.rows(
        `SELECT ${aggregates} FROM ${relation(some, conversion.helpers)}`,
      );
      warnOfRepeatedKey(some[Number(result[FAULT_TOTALS + 2] ?? -1)], reading);
      return { result, irregular: result[FAULT_TOTALS] === true };
    });
    if (loaded[0]) await warnOfCase(loaded[0], columns, reading);
    const beyondDouble = loaded.some(({ result }) => result[FAULT_TOTALS + 1] === true);
    return groupsOf(loaded, columns, beyondDouble ? await conversionFor(columns, reading, true) : conversion, reading);
  };
  return { columns, costly: true, prepare };
}

async function inferred(files: readonly FileInfo[], reading: Reading): Promise<Contents> {
  const { options, workspace } = reading;
  const shape: Shape = {};
  let anyInexact = false;
  const loaded = await load(files, reading, async (relation, some) => {
    let bad = 0;
    const kinds = `SELECT first(json::VARCHAR), first(file_index)::INTEGER, count(*), bool_or(${HAS_INEXACT}), ${REPEATS_KEY}
      FROM ${relation(some, [])} GROUP BY ${SHAPE_KEYS}`;
    for await (const batch of workspace.database.stream(kinds)) {
      for (const [json, index, count, inexact, repeats] of batch as [
        string,
        number,
        bigint,
        boolean,
        number | null,
      ][]) {
        anyInexact ||= inexact;
        warnOfRepeatedKey(some[repeats ?? -1], reading);
        if (json.startsWith("{")) observeRecord(shape, json, some[index]);
        else bad += Number(count);
      }
    }
    return { result: [bad, 0], irregular: bad > 0 };
  });
  if (anyInexact || needsEveryRecord(shape)) await observeEveryRecord(shape, loaded, reading);
  const fields = fieldsOf(shape, {
    primitivesAsString: booleanOption(options, "primitivesAsString") ?? false,
    dropFieldIfAllNull: booleanOption(options, "dropFieldIfAllNull") ?? false,
  });
  const name = corruptColumnName(reading);
  const keepsBad = loaded.some(({ result }) => result[0] !== 0) && !/DROP/i.test(textOption(options, "mode") ?? "");
  const columns = keepsBad && !shape.members?.has(name) ? sortedFields([...fields, { name, type: STRING }]) : fields;
  const groups =
    columns.length > 0
      ? await groupsOf(loaded, columns, await conversionFor(columns, reading, anyInexact), reading)
      : [];
  return { columns, costly: true, prepare: async () => groups };
}

export const reader = fileReader({
  options: {
    ...MODE_OPTIONS,
    ...SPELLING_OPTIONS,
    ...ENCODING_OPTIONS,
    ...LENIENCY_OPTIONS,
    multiLine: "flag",
    lineSep: "text",
    primitivesAsString: "flag",
    dropFieldIfAllNull: "flag",
    prefersDecimal: { only: ["false"], hint: "give a schema with the decimal types" },
    inferTimestamp: { only: ["false"], hint: "give a schema, or cast in SQL" },
    singleVariantColumn: { only: [] },
    samplingRatio: "harmless",
    inferSchema: "harmless",
    header: "harmless",
  },
  check: (_, schema) => checkJsonSchema(schema),
  open: (files, reading) => (reading.schema ? withSchema(reading.schema, reading) : inferred(files, reading)),
});
