import { withValues } from "../../connections/placeholders.js";
import { invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { Position } from "../../diagnostics/position.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { GLOB_MARK } from "../../inputs/files/glob.js";
import type { DatasetInput } from "../../plan/input.js";
import { optionsFrom, textOption } from "../../plan/options.js";
import { toLine } from "../../steps/functions/lines.js";
import { connectionOf, fileAddress, type Path, pathOf, tableFormat } from "./addresses.js";
import type { Keys } from "./keys.js";
import { LINES } from "./shape.js";
import type { Streams } from "./streams.js";

type Read = Pick<DatasetInput, "address" | "format" | "schema" | "options">;

function lines(text: string, at: Position): Read {
  return {
    address: fileAddress(text, at),
    format: "text",
    schema: { kind: "text", source: generatedText("value string"), at },
    options: optionsFrom({ recursiveFileLookup: "true" }, at),
  };
}

/** A comma in braces belongs to a glob. */
function listedPaths(text: string): string[] {
  const paths = [""];
  let depth = 0;
  for (const character of text) {
    depth += character === "{" ? 1 : character === "}" && depth > 0 ? -1 : 0;
    if (character === "," && depth === 0) paths.push("");
    else paths[paths.length - 1] += character;
  }
  return paths.map((path) => path.trim()).filter(Boolean);
}

/** The query once for each part, with that part's bounds, all in one snapshot. */
function partsQuery({ text, at }: Path, url: string, parts: number | undefined): string {
  const system = /^(jdbc:)?(mysql|mariadb):/i.test(url) ? "mysql" : "postgresql";
  const bound = (low: number, high: number): ReturnType<typeof withValues> =>
    withValues(text.replace(/[\s;]+$/, ""), system, (number) => String(number === 1 ? low : high));
  const { text: once, count } = bound(0, 0);
  if (count !== 0 && count !== 2) {
    throw invalid("bad-value", `the query has ${plural(count, "placeholder")}`, {
      at,
      hint: "write two ?, for the lowest and the highest number of a part, or none",
    });
  }
  if (count === 0 || parts === undefined) return once;
  const queries = Array.from({ length: parts }, (_, part) => bound(part, part === parts - 1 ? parts : part).text);
  return queries.map((query) => `(${query}\n)`).join(" UNION ALL ");
}

function readsOf(path: Path, parts: number | undefined, keys: Keys): Read[] {
  const { adapter, text, at } = path;
  if (adapter === "files") return listedPaths(text).map((one) => lines(one, at));
  if (adapter === "table") return [{ address: fileAddress(text, at), format: tableFormat(path), options: [] }];
  if (adapter === "s3d")
    return [lines(`s3:${text.replace(/^\/\/[^/]+$/, "$&/")}${GLOB_MARK.test(text) ? "" : "*"}`, at)];
  const address = connectionOf("input", keys, at);
  const url = address.kind === "connection" && textOption(address.settings, "url");
  const options = url ? optionsFrom({ query: partsQuery(path, url, parts), wideNumbersAsText: "true" }, at) : [];
  return [{ address, options }];
}

/** Makes `name` a stream of lines, and returns the inputs that it reads. */
export function compileSink(name: string, listedAt: Position, keys: Keys, streams: Streams): DatasetInput[] {
  const path = pathOf("input", name, keys, listedAt);
  const { at } = path;
  const reads = readsOf(path, streams.keys.parts(name, ["input"]), keys);
  const inputs = reads.map((read) => ({ ...read, kind: "dataset", name: streams.freshView(name), at }) as const);
  const [first] = inputs;
  if (!first) throw invalid("bad-address", `the stream "${name}" has no path`, { at });
  const all = joined(
    inputs.map((input) => sql`SELECT * FROM ${ident(input.name)}`),
    " UNION ALL ",
  );
  const isText = first.format === "text";
  const delimiter = isText ? undefined : streams.keys.delimiter("input", name);
  // Splitting a row's line again would take the backslashes in its values for escapes.
  const args = { delimiter, nullValue: "null", fieldsColumn: "fields" };
  const functions = isText ? [] : [{ name: toLine.name, args, at }];
  if (!isText || inputs.length > 1) streams.redefine(first.name, all, at, functions);
  streams.adopt(name, first.name, isText ? LINES : { ...LINES, layout: "apart", delimiter }, listedAt);
  return inputs;
}
