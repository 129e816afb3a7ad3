import iconv from "iconv-lite";
import { type Field, sameName } from "../../../data/types.js";
import { failure, invalid, unsupported } from "../../../diagnostics/errors.js";
import { plural } from "../../../diagnostics/log.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import type { FoundFile } from "../../../inputs/files/discover.js";
import { groupBy, type Reading } from "../../../inputs/files/format.js";
import { encodingOption } from "../../../inputs/text/decode.js";
import { MODES } from "../../../inputs/text/modes.js";
import { choiceOption } from "../../../plan/options.js";
import { lastName } from "../../../storage/locations.js";
import type { Cluster } from "../cluster.js";
import { type Pair, pairs } from "../connect/protocol.js";
import { schemaText } from "../connect/results.js";
import { allOf, type RemoteView } from "../views.js";
import { exactly } from "./listing.js";

/** Some files of one input. */
export interface FileSet extends Reading {
  /** As Spark names it. */
  readonly format: string;
  /** There is at least one. */
  readonly files: readonly FoundFile[];
  /** The columns that their folders supply. */
  readonly partitions: readonly Field[];
  readonly cluster: Cluster;
}

/** In views of records that may be malformed: what is wrong with one, or null. */
export const FAULT = "firn#fault";
export const FILE = "firn#file";
const [SAMPLE_LINES, SAMPLE_WIDTH, SHOWN_CHARACTERS] = [250, 200_000, 120];

export const selected = (columns: readonly Field[]): SourceText[] => columns.map(({ name }) => ident(name));

export async function unionOf(parts: readonly RemoteView[], { views }: Cluster): Promise<RemoteView> {
  return parts.length === 1 ? (parts[0] as RemoteView) : views.derive(joined(parts.map(allOf), " UNION ALL "), parts);
}

function baseOf({ location, folders }: FoundFile): string | undefined {
  const ending = ["", ...folders, lastName(location)].join("/");
  if (location.endsWith(ending)) return folders.length > 0 ? location.slice(0, -ending.length) : undefined;
  throw unsupported(`on Spark, a plain folder below a column=value folder, as in ${location},`);
}

/** The files' `columns`, and then those of their folders. */
export async function scan(set: FileSet, columns: readonly Field[], options: readonly Pair[]): Promise<RemoteView> {
  const { format, files, partitions, cluster } = set;
  const folderColumn = ({ name }: Field): Field | undefined => partitions.find((other) => sameName(other.name, name));
  const schema = schemaText([...new Set([...columns.map((column) => folderColumn(column) ?? column), ...partitions])]);
  const parts: RemoteView[] = [];
  for (const members of groupBy(files, baseOf)) {
    const own = [...options, ...pairs({ basePath: baseOf(members[0]) })];
    parts.push(await cluster.views.add(exactly(format, members, own, schema)));
  }
  return unionOf(parts, cluster);
}

/** The first lines of a file, which show how it is laid out. */
export async function startOf(
  file: FoundFile,
  { cluster: { views }, options }: FileSet,
): Promise<{ start: string; whole: boolean }> {
  const { value: encoding = "utf8", at } = encodingOption(options) ?? {};
  if (!iconv.encodingExists(encoding)) throw invalid("bad-option", `"${encoding}" is not an encoding`, { at });
  const lines = await views.add(exactly("text", [file], []));
  const bytes = sql`substring(CAST(value AS binary), 1, ${SAMPLE_WIDTH})`;
  const rows = await views.ask(sql`SELECT ${bytes} FROM ${ident(lines.name)} LIMIT ${SAMPLE_LINES}`, [lines]);
  const start = rows.map(([line]) => `${iconv.decode(Buffer.from(line as Uint8Array), encoding)}\n`).join("");
  if (start.includes("\0") || /^utf-?(16|32)/i.test(encoding))
    throw unsupported(`on Spark, ${file.location}, which is binary or in UTF-16 or UTF-32,`);
  return { start, whole: rows.length < SAMPLE_LINES };
}

/** Applies the input's `mode` to a view that has `FAULT` and `FILE` beside `columns`. */
export function applyMode(
  records: RemoteView,
  columns: readonly Field[],
  set: FileSet,
  onLineBreaks?: () => Promise<void>,
): Promise<RemoteView> {
  const { views, workspace } = set.cluster;
  const mode = choiceOption(set.options, "mode", MODES) ?? "PERMISSIVE";
  const [from, fault, file] = [sql`${ident(records.name)} AS records`, ident(FAULT), ident(FILE)];
  const inspect = async (): Promise<void> => {
    const example = sql`min(concat(${file}, ': ', left(${fault}, ${SHOWN_CHARACTERS})))`;
    const texts = selected(columns.filter(({ type }) => type.kind === "string"));
    const fileWith = (pattern: string): SourceText =>
      sql`min(if(concat_ws('', ${joined([sql`''`, ...texts])}) RLIKE ${text(pattern)}, ${file}, NULL))`;
    // Spark finds fault only with the columns that a query reads, so this one reads them all.
    const all = joined(selected(columns).map((column) => sql`count(${column})`));
    const [[count, first, misread, broken] = []] = await views.ask(
      sql`SELECT count(${fault}), ${example}, ${fileWith("\ufffd")}, ${fileWith("[\r\n]")}, ${all} FROM ${from}`,
      [records],
    );
    if (misread) {
      const hint = "Spark puts it in place of bytes that it cannot decode: set the option encoding";
      workspace.problems.warn("bad-encoding", `${misread} gives the character U+FFFD`, { hint });
    }
    if (broken) await onLineBreaks?.();
    if (!count) return;
    if (mode === "FAILFAST") throw failure("malformed-record", String(first));
    const rows = plural(Number(count), "malformed row");
    const done = mode === "DROPMALFORMED" ? `dropped ${rows}` : `kept ${rows}, with null for bad or missing cells`;
    workspace.problems.warn("malformed-rows", `${done}; one is in ${first}`, {
      hint: "mode: FAILFAST stops at such rows",
    });
  };
  const kept = mode === "DROPMALFORMED" ? sql` WHERE ${fault} IS NULL` : sql``;
  return views.derive(sql`SELECT ${joined(selected(columns))} FROM ${from}${kept}`, [records], { inspect });
}
