import type { Field } from "../../../data/types.js";
import { hasCode } from "../../../diagnostics/errors.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import { type Pair, pairs } from "../connect/protocol.js";
import { LOCALLY } from "../queries.js";
import type { RemoteView } from "../views.js";
import { type FileSet, scan, selected } from "./file-set.js";

/**
 * Spark takes a CSV file's first line ending for all, and makes `\n` of it even inside quotes. `grid` is the files as
 * they were read with `reading`, and `texts` are its cells and then its corrupt record.
 */
export async function warnOfLineBreaks(
  grid: RemoteView,
  texts: readonly Field[],
  reading: readonly Pair[],
  set: FileSet,
): Promise<void> {
  const { views, workspace } = set.cluster;
  const line = sql`concat_ws(',', ${joined(selected(texts.slice(0, -1)))})`;
  const total = (pattern: string): SourceText => sql`coalesce(sum(regexp_count(${line}, ${text(pattern)})), 0)`;
  const survey = async (view: RemoteView): Promise<number[]> => {
    const query = sql`SELECT ${total("(?<!\r)\n")}, ${total("\r\\z")} FROM ${ident(view.name)}`;
    return ((await views.ask(query, [view]))[0] ?? []).map(Number);
  };
  const where = `${set.files[0]?.location}${set.files.length > 1 ? " or a file read with it" : ""}`;
  const warn = (message: string): void =>
    workspace.problems.warn("line-breaks", message, { hint: `for the text as it is written, ${LOCALLY}` });
  const [bare, trailing] = await survey(grid);
  if (trailing) warn(`rows of ${where} end in \\r, which Spark leaves there if lines end in both \\n and \\r\\n`);
  if (!bare) return;
  // Read so, quoted text stays as it is. A file whose lines end in `\r` alone is one record, which may be too wide.
  const written = await survey(await scan(set, texts, [...reading, ...pairs({ lineSep: "\n" })])).catch(
    (error: unknown) => {
      if (!hasCode(error, "query-failed", "malformed-record")) throw error;
    },
  );
  if (written?.[0] !== bare) warn(`Spark reads the line breaks inside quotes in ${where} as \\n, without their \\r`);
}
