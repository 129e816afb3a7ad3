import { someType } from "../../../data/some-type.js";
import { type Field, STRING, sameName } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import { ident, sql, text } from "../../../dialect/spark-text.js";
import type { FoundFile } from "../../../inputs/files/discover.js";
import { spansLines } from "../../../inputs/json/syntax.js";
import { corruptColumnName } from "../../../inputs/text/modes.js";
import { booleanOption, findOption, textOption } from "../../../plan/options.js";
import { type Pair, pairs } from "../connect/protocol.js";
import { LOCALLY } from "../queries.js";
import type { RemoteView } from "../views.js";
import { printsBack } from "./cells.js";
import { applyMode, FAULT, FILE, type FileSet, scan, startOf } from "./file-set.js";
import { exactly } from "./listing.js";

const CORRUPT = "firn_corrupt_record";
/** What Spark may read as a number that prints otherwise: in JSON a long fraction, in XML also a code such as 00501. */
const RISKY: Readonly<Record<string, string>> = {
  json: String.raw`(?:^|[:,\[])\s*(-?(?=[\d.]{17})\d+\.\d+)(?=\s*([,\]}]|$))`,
  xml: String.raw`(?:>|=["'])\s*([0+]\d+|-?(?=[\d.]{17})\d+\.\d+)\s*(?=[<"'])`,
};

/** In a file that is not one record to a line, Spark reads the first object and says nothing of any others. */
async function checkOneValue({ files, cluster: { views } }: FileSet): Promise<void> {
  const whole = await views.add(exactly("text", files, pairs({ wholetext: "true" })));
  const bare = sql`regexp_replace(value, ${text(String.raw`"(?:[^"\\]++|\\.)*+"`)}, '')`;
  const query = sql`SELECT input_file_name() FROM ${ident(whole.name)} AS whole WHERE ${bare} RLIKE ${text(String.raw`[\]}]\s*[\[{]`)} LIMIT 1`;
  const [[file] = []] = await views.ask(query, [whole]);
  if (file)
    throw unsupported(`on Spark, ${file}, with several JSON values that are not read line by line,`, { hint: LOCALLY });
}

async function jsonLayout(set: FileSet): Promise<Pair[]> {
  const [file] = set.files as [FoundFile];
  if (findOption(set.options, "lineSep")) return [];
  const multiLine =
    booleanOption(set.options, "multiLine") || spansLines((await startOf(file, set)).start, file.location);
  if (multiLine) await checkOneValue(set);
  return pairs({ multiLine: String(multiLine) });
}

/** Spark's inference keeps less than firn's does. */
async function checkInference({ format, files, cluster }: FileSet, columns: readonly Field[]): Promise<void> {
  const kinds = format === "json" ? ["double"] : ["double", "bigint"];
  if (!columns.some(({ type }) => someType(type, ({ kind }) => kinds.includes(kind)))) return;
  const { views, workspace } = cluster;
  const lines = await views.add(exactly("text", files, []));
  const numbers = sql`SELECT explode(regexp_extract_all(value, ${text(RISKY[format] ?? "")}, 1)) AS n FROM ${ident(lines.name)}`;
  const changed = sql`NOT contains(n, '.') OR NOT ${printsBack(sql`n`)}`;
  const [[number] = []] = await views.ask(sql`SELECT n FROM (${numbers}) AS found WHERE ${changed} LIMIT 1`, [lines]);
  if (number === undefined) return;
  const hint = "give the input a schema";
  workspace.problems.warn("inexact-inference", `Spark may have inferred a type that changes values such as ${number}`, {
    hint,
  });
}

/** JSON or XML, through Spark's own parser. */
export async function recordsView(set: FileSet): Promise<RemoteView> {
  const { format, files, schema, cluster } = set;
  const { views } = cluster;
  const layout = format === "json" ? await jsonLayout(set) : [];
  const reading = (corrupt: string): Pair[] => [
    ...set.options.filter(({ key }) => !/^(mode|multiLine|columnNameOfCorruptRecord|samplingRatio)$/i.test(key)),
    ...layout,
    ...pairs({ mode: "PERMISSIVE", columnNameOfCorruptRecord: corrupt }),
  ];
  const named = corruptColumnName(set);
  const drops = /DROP/i.test(textOption(set.options, "mode") ?? "");
  const inferred = async (): Promise<readonly Field[]> => {
    const { columns } = await views.add(exactly(format, files, reading(named)));
    await checkInference(set, columns);
    return columns.filter(({ name }) => !drops || name !== named);
  };
  const columns = schema ?? (await inferred());
  const shown = columns.find(({ name }) => sameName(name, named));
  const corrupt = shown?.name ?? CORRUPT;
  const parsed = await scan(set, shown ? columns : [...columns, { name: corrupt, type: STRING }], reading(corrupt));
  const query = sql`SELECT *, ${ident(corrupt)} AS ${ident(FAULT)}, input_file_name() AS ${ident(FILE)} FROM ${ident(parsed.name)}`;
  // Which records are malformed must not depend on the columns that a later query happens to read.
  const records = Object.assign(await views.derive(query, [parsed]), { keep: drops || shown !== undefined });
  return applyMode(
    records,
    parsed.columns.filter(({ name }) => name !== CORRUPT),
    set,
  );
}
