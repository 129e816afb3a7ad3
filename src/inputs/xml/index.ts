import type { Field } from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { findOption, type Options } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { damaged } from "../files/bytes.js";
import { fileReader } from "../files/file-reader.js";
import type { Contents, Group, Reading } from "../files/format.js";
import { rewriteRecords } from "../json/relation.js";
import { checkJsonSchema, conversionOf } from "../json/values.js";
import { ENCODING_OPTIONS, textOf } from "../text/decode.js";
import { applyMode, isCorruptColumn, lineAt, MODE_OPTIONS } from "../text/modes.js";
import { fromText, SPELLING_OPTIONS, spellingOf } from "../text/values.js";
import { inferColumns } from "./infer.js";
import { localName, type XmlElement, xmlElements } from "./parser.js";
import { outerXml, XmlMapping } from "./records.js";

const DEFAULT_ROW_TAG = "ROW";
const MOST_NAMES = 1000;

async function* elementsOf(
  file: FileInfo,
  options: Options,
  wanted: (name: string, depth: number) => boolean,
): AsyncGenerator<XmlElement[]> {
  try {
    if (file.size > 0) yield* xmlElements(textOf(file, options), file.location, wanted);
  } catch (error) {
    throw damaged(file, "XML", error);
  }
}

/** The `rowTag` option; else `ROW`; else the one kind of element that the root holds. */
async function rowTagOf(files: readonly FileInfo[], options: Options): Promise<string> {
  const option = findOption(options, "rowTag");
  const names = new Set<string>();
  const underRoot = new Set<string>();
  const note = (name: string, depth: number): boolean => {
    if (names.size < MOST_NAMES || name === option?.value) names.add(name).add(localName(name));
    if (depth === 1 && underRoot.size < MOST_NAMES) underRoot.add(name);
    return false;
  };
  const wanted = option?.value.trim() ?? DEFAULT_ROW_TAG;
  for (const file of files) {
    for await (const _ of elementsOf(file, options, note)) if (names.has(wanted)) return wanted;
    if (!option && underRoot.size > 0) break;
  }
  const [only, other] = underRoot;
  if (only === undefined || (!option && other === undefined)) return option ? wanted : (only ?? wanted);
  throw failure(
    "bad-option",
    option
      ? `there is no element <${wanted}> in ${files[0]?.location}`
      : `it is not plain which elements of ${files[0]?.location} are rows`,
    {
      at: option?.at,
      hint: option ? didYouMean(wanted, names) : `set rowTag to one of: ${[...underRoot].slice(0, 12).join(", ")}`,
    },
  );
}

async function open(files: readonly FileInfo[], reading: Reading): Promise<Contents> {
  const { options, schema, workspace } = reading;
  const mapping = new XmlMapping(options);
  const rowTag = await rowTagOf(files, options);
  const rowsOf = (file: FileInfo): AsyncGenerator<XmlElement[]> =>
    elementsOf(file, options, (name) => name === rowTag || localName(name) === rowTag);
  async function* everyRecord(): Parameters<typeof inferColumns>[0] {
    for (const file of files) {
      for await (const batch of rowsOf(file))
        yield { file: file.location, records: batch.map((row) => mapping.read(row)) };
    }
  }
  const columns: readonly Field[] = schema ?? (await inferColumns(everyRecord(), mapping, reading));
  const corrupt = schema?.findIndex((column) => isCorruptColumn(column, reading)) ?? -1;
  async function* recordsOf(file: FileInfo): AsyncGenerator<{ json: string }[]> {
    for await (const batch of rowsOf(file)) {
      yield batch.map((row) => {
        const value = mapping.read(row);
        const record = mapping.toJson([{ ...value, members: mapping.membersOf(value) }], {
          kind: "struct",
          fields: columns,
        }) as object;
        return {
          json: JSON.stringify(corrupt < 0 ? record : { ...record, [columns[corrupt]?.name ?? ""]: outerXml(row) }),
        };
      });
    }
  }
  const prepare = async (some: readonly FileInfo[]): Promise<Group[]> => {
    const spelling = spellingOf(options, workspace.settings);
    const { helpers, values, faults } = conversionOf(columns, (sql, type) =>
      fromText(`(${sql} ->> '$')`, type, spelling),
    );
    const relation = await rewriteRecords(
      some.map((file) => ({ file, records: () => recordsOf(file) })),
      workspace,
    );
    const records = {
      files: some,
      from: (chosen: readonly FileInfo[]) => relation(chosen, helpers),
      values: () => values.map((value, index) => (index === corrupt ? "NULL" : value)),
      faults,
      raw: values[corrupt] ?? "NULL",
      counts: schema ? undefined : [0, 0],
      lineOf: (file: FileInfo, index: number) => lineAt(rowsOf(file), index),
    };
    return applyMode([records], columns, reading);
  };
  return { columns, costly: true, prepare };
}

export const reader = fileReader({
  options: {
    ...MODE_OPTIONS,
    ...SPELLING_OPTIONS,
    ...ENCODING_OPTIONS,
    rowTag: "text",
    attributePrefix: "text",
    valueTag: "text",
    nullValue: "text",
    excludeAttribute: "flag",
    ignoreNamespace: "flag",
    ignoreSurroundingSpaces: "flag",
    treatEmptyValuesAsNulls: "flag",
    inferSchema: "flag",
    rowValidationXSDPath: { only: [] },
    wildcardColName: { only: [] },
    rootTag: "harmless",
    samplingRatio: "harmless",
    multiLine: "harmless",
  },
  check: (_, schema) => checkJsonSchema(schema),
  open,
});
