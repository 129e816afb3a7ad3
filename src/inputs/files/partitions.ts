import { ALL_ROWS, type ColumnTest, type Literal, mapTests, NO_ROWS, type Predicate } from "../../data/predicate.js";
import * as types from "../../data/types.js";
import type { Row, Value } from "../../data/values.js";
import type { Workspace } from "../../database/workspace.js";
import { failure } from "../../diagnostics/errors.js";
import { quoteText, slot } from "../../dialect/duckdb-text.js";
import type { Options } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { inferTypes } from "../text/infer.js";
import { fromText, plainSpelling } from "../text/values.js";
import type { FoundFile } from "./discover.js";
import { groupBy } from "./format.js";

/** The columns that `column=value` folders supply. */
export interface Partitions {
  readonly columns: readonly types.Field[];
  /** False when no row of `file` can meet `filter`. */
  mayMatch(file: FileInfo, filter: Predicate): boolean;
  /** For each column, a DuckDB expression for its value in the file at `index` of `files`. */
  values(files: readonly FileInfo[], index: string): string[];
}

const NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__";

/** Spark escapes only ASCII; other writers escape UTF-8 too. */
function unescaped(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => {
    const bytes = Buffer.from(run.replaceAll("%", ""), "hex");
    return bytes.toString(bytes.toString().includes("\ufffd") ? "latin1" : "utf8");
  });
}

const nameIn = (folder: string): string => unescaped(folder.slice(0, folder.indexOf("=")));

function textIn(folder: string): string | null {
  const text = unescaped(folder.slice(folder.indexOf("=") + 1));
  return text === NULL_FOLDER || text === "" ? null : text;
}

function columnNames(files: readonly FoundFile[]): string[] {
  const [first, second] = groupBy(files, ({ folders }) => folders.map(nameIn).join("/").toLowerCase());
  if (first && second) {
    throw failure("bad-partitions", `${first[0].location} and ${second[0].location} are not partitioned alike`, {
      hint: "read them as two inputs, or set recursiveFileLookup to ignore the folders' names",
    });
  }
  return first?.[0].folders.map(nameIn) ?? [];
}

/** Below zero when the value is less than the literal. Undefined where JavaScript's order may not be Spark's. */
function compare(value: Value, type: types.DataType, literal: Literal): number | undefined {
  if (typeof value === "string") return Buffer.compare(Buffer.from(value), Buffer.from(String(literal.value)));
  if (typeof value === "object" || Number.isNaN(value) || Number.isNaN(literal.value)) return undefined;
  if (types.isFloating(type)) return value === literal.value ? 0 : Number(value) - Number(literal.value);
  const unit = (of: types.DataType): bigint => 10n ** BigInt(of.kind === "decimal" ? of.scale : 0);
  return Number(BigInt(value) * unit(literal.type) - BigInt(literal.value as bigint) * unit(type));
}

const SIGNS = { "=": [0], "!=": [-1, 1], "<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1] };

function mayMeet(value: Value, type: types.DataType, test: ColumnTest): boolean {
  if (value === null) return test.kind === "is-null";
  const ranks = (literal: Literal, signs: number[]): boolean => {
    const order = compare(value, type, literal);
    return order === undefined || signs.includes(Math.sign(order));
  };
  if (test.kind === "compare") return ranks(test.value, SIGNS[test.operator]);
  if (test.kind === "in") return test.values.some((literal) => ranks(literal, SIGNS["="]));
  if (test.kind === "starts-with") return typeof value !== "string" || value.startsWith(String(test.value.value));
  return test.kind === "not-null";
}

export async function partitionsOf(
  files: readonly FoundFile[],
  schema: readonly types.Field[] | undefined,
  options: Options,
  workspace: Workspace,
): Promise<Partitions> {
  const names = columnNames(files);
  if (names.length === 0) return { columns: [], mayMatch: () => true, values: () => [] };
  const { database, settings } = workspace;
  const spelling = plainSpelling(options, settings);
  const folders = groupBy(files, (file) => file.folders.join("/"));
  const texts = folders.map(([file]) => file.folders.map(textIn));
  const table = await database.load(
    names.map(() => types.STRING),
    [texts],
  );
  // `month=01` is a number, as in Spark; `zip=00501` stays text.
  const cells = names.map((_, index) => `regexp_replace(${slot(index)}, '^0([0-9])$', '\\1')`);
  const inferred = await inferTypes([{ from: table, cells, spelling }], database);
  const infers = settings.conf.get("spark.sql.sources.partitioncolumntypeinference.enabled")?.toLowerCase() !== "false";
  const columns = names.map((name, index) => {
    const type = infers && inferred[index]?.kind !== "boolean" ? inferred[index] : undefined;
    return schema?.find((field) => types.sameName(field.name, name)) ?? { name, type: type ?? types.STRING };
  });
  const typed = columns.map(({ type }, index) => fromText(slot(index), type, spelling));
  const rows = await database.rows(`SELECT ${typed.join(", ")} FROM ${table}`);
  const byFile = new Map<string, { texts: (string | null)[]; row: Row }>();
  for (const [index, members] of folders.entries()) {
    const folder = { texts: texts[index] ?? [], row: rows[index] ?? [] };
    const bad = columns.find((_, column) => folder.row[column] === null && folder.texts[column] !== null);
    if (bad) {
      throw failure(
        "bad-partitions",
        `"${bad.name}" is not of type ${types.typeName(bad.type)} in ${members[0].location}`,
      );
    }
    for (const { location } of members) byFile.set(location, folder);
  }
  return {
    columns,
    mayMatch: (file, filter) =>
      mapTests(filter, (test) => {
        const index = columns.findIndex(({ name }) => types.sameName(name, test.column[0] ?? ""));
        const value = byFile.get(file.location)?.row[index];
        return value === undefined || mayMeet(value, columns[index]?.type ?? types.STRING, test) ? ALL_ROWS : NO_ROWS;
      }).kind !== "false",
    values: (chosen, index) =>
      columns.map(({ type }, column) => {
        const written = chosen.map(({ location }) => byFile.get(location)?.texts[column] ?? null);
        const list = `[${written.map((text) => (text === null ? "NULL" : quoteText(text)))}]::VARCHAR[]`;
        return `list_transform(${list}, lambda part: ${fromText("part", type, spelling)})[${index}::BIGINT + 1]`;
      }),
  };
}
