import { FirnError } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { positionAt, type SourceText } from "../../diagnostics/source-text.js";
import { sql, text } from "../../dialect/spark-text.js";
import type { SparkError } from "./connect/client.js";

/** Something that was sent to Spark, and that an error may be about. */
export interface Suspect {
  readonly text?: SourceText;
  /** The start of the paths that it reads. */
  readonly location?: string;
  readonly at?: Position;
}

export const SHARED_PATHS = "every machine of the cluster must reach the data under the same path as firn does";
const SHOWN_CHARACTERS = 600;
const RAISED = /firn\[([a-z-]+)\] (.*?)(?: SQLSTATE: \w+)?$/s;

/** Spark's conditions, under the codes that the embedded engine gives the same faults. */
const CODES: readonly (readonly [RegExp, code: string, hint?: string])[] = [
  [/^\[(UNRESOLVED_COLUMN|FIELD_NOT_FOUND)/, "unknown-column"],
  [/^\[UNRESOLVED_ROUTINE/, "unknown-function"],
  [/^\[PARSE_SYNTAX_ERROR/, "syntax"],
  [
    /^\[MERGE_CARDINALITY/,
    "merge-cardinality",
    "keep one row for each key before merging, for instance with row_number()",
  ],
  [/^\[MALFORMED_RECORD/, "malformed-record"],
  [
    /^\[PATH_NOT_FOUND|Table does not exist at location|Failed to open input stream|TABLE_OR_VIEW_NOT_FOUND.*firn_shadow|does not exist$/,
    "missing-file",
    SHARED_PATHS,
  ],
  [
    /Cannot find catalog plugin class|DATA_SOURCE_NOT_FOUND.*: iceberg/,
    "missing-connector",
    "start the cluster with the iceberg-spark-runtime jar: see docs/spark.md",
  ],
  [
    /DATA_SOURCE_NOT_FOUND|No suitable driver|No FileSystem for scheme|Class \S+ not found/,
    "missing-connector",
    "add its jar to the cluster",
  ],
];

/** Spark SQL that fails the query with this code. */
export function raise(code: string, message: SourceText): SourceText {
  return sql`raise_error(concat(${text(`firn[${code}] `)}, ${message}))`;
}

/** Without the query, the plan and the stack trace that Spark appends. */
function gist(message = ""): string {
  const [start = ""] = message.split(/\s*SQLSTATE: |; line \d+ pos \d+|;\n|\n== |\n\tat |\n\n/);
  return start.replace(/\s+/g, " ").trim().slice(0, SHOWN_CHARACTERS);
}

function placeOf({ chain }: SparkError, suspects: readonly Suspect[]): Position | undefined {
  for (const { start = 0, fragment } of chain.flatMap(({ condition }) => condition?.contexts ?? [])) {
    for (const { text: sent, at } of suspects) {
      // Spark counts the start in code points, yet cuts the fragment as if it were in UTF-16 units.
      const offset = [...(sent?.text ?? "")].slice(0, start).join("").length;
      if (fragment && sent?.text.startsWith(fragment, start)) return positionAt(sent, offset) ?? at;
    }
  }
  const story = chain.map(({ message }) => message).join("\n");
  const wasRaised = story.includes("USER_RAISED_EXCEPTION") && !RAISED.test(story);
  return suspects.find(({ text: sent, location }) =>
    wasRaised ? /raise_error|assert_true/i.test(sent?.text ?? "") : location && story.includes(location),
  )?.at;
}

export function isAnalysis({ chain }: SparkError): boolean {
  return chain[0]?.classes.some((name) => name.endsWith(".AnalysisException")) ?? false;
}

/** One error, at the place of the first suspect that Spark's words point to. */
export function translated(error: SparkError, suspects: readonly Suspect[]): FirnError {
  const messages = error.chain.map(({ message, classes }) => gist(message) || (classes[0] ?? "")).filter(Boolean);
  const at = placeOf(error, suspects);
  const [, raised, words = ""] = messages.map((message) => RAISED.exec(message)).findLast(Boolean) ?? [];
  if (raised) return new FirnError("run", raised, words, { at });
  const [, known, hint] = CODES.find(([pattern]) => messages.some((message) => pattern.test(message))) ?? [];
  // The outer messages say only that a job or a task failed.
  const named = messages.find((message) => /^\[[A-Z_.]+\]/.test(message));
  const message = [...new Set([named, messages.at(-1)])].filter(Boolean).join(": ") || "no reason was given";
  const isWrong = isAnalysis(error) && !known?.startsWith("missing-");
  const code = known ?? (isWrong ? "bad-query" : "query-failed");
  return new FirnError(isWrong ? "job" : "run", code, `Spark: ${message}`, { at, hint });
}
