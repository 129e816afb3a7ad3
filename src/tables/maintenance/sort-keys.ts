import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { positionAt, type SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { fieldsById, findField, kindOf, type Schema } from "../spec/schema.js";
import { transformNamed } from "../spec/transforms.js";
import { sourceSql } from "../write/partition-keys.js";

interface Column {
  readonly path: readonly string[];
  readonly at?: Position;
}

export type RowOrder =
  | { readonly kind: "zorder"; readonly columns: readonly Column[] }
  | { readonly kind: "keys"; readonly keys: readonly (Column & { transform: string; direction: string })[] };

const NAME = /`(?:[^`]|``)+`|[\p{L}\p{N}_]+/gu;
const PATH = `(?:${NAME.source})(?:\\.(?:${NAME.source}))*`;
const ZORDER = new RegExp(`^(\\s*zorder\\s*\\()(\\s*${PATH}(?:\\s*,\\s*${PATH})*\\s*)\\)\\s*$`, "iu");
const CALL = `(?<call>\\w+)\\s*\\(\\s*(?:(?<size>\\d+)\\s*,\\s*)?(?<argument>${PATH})\\s*(?:,\\s*(?<width>\\d+)\\s*)?\\)`;
const KEY = `(?:${CALL}|(?<column>${PATH}))(?:\\s+(?<way>asc|desc))?(?:\\s+nulls\\s+(?<nulls>first|last))?\\s*(?:,\\s*|$)`;
const Z_BITS = 62;

function pathIn(text: string): string[] {
  return [...text.matchAll(NAME)].map(([name]) =>
    name.startsWith("`") ? name.slice(1, -1).replaceAll("``", "`") : name,
  );
}

/** Reads `kg DESC NULLS LAST, days(ts)` or `zorder(a, b)`. */
export function parseOrder(order: SourceText): RowOrder {
  const { text } = order;
  const [, opening = "", inside] = ZORDER.exec(text) ?? [];
  if (inside) {
    const columns = [...inside.matchAll(new RegExp(PATH, "gu"))];
    const at = (index: number): Position | undefined => positionAt(order, opening.length + index);
    return { kind: "zorder", columns: columns.map((match) => ({ path: pathIn(match[0]), at: at(match.index) })) };
  }
  const pattern = new RegExp(KEY, "iuy");
  pattern.lastIndex = Math.max(0, text.search(/\S/));
  const keys = [];
  do {
    const at = positionAt(order, pattern.lastIndex);
    const {
      call = "identity",
      size,
      width = size,
      argument,
      column = argument,
      way,
      nulls,
    } = pattern.exec(text)?.groups ?? {};
    const transform = call.toLowerCase().replace(/s$/, "") + (width ? `[${width}]` : "");
    if (!column || !transformNamed(transform)) {
      throw invalid("bad-option", `"${text}" is not a sort order`, {
        at,
        hint: "write keys such as kg DESC NULLS LAST, days(ts), or else one zorder(a, b)",
      });
    }
    const descends = way?.toLowerCase() === "desc";
    const direction = `${descends ? "DESC" : "ASC"} NULLS ${nulls ?? (descends ? "LAST" : "FIRST")}`;
    keys.push({ path: pathIn(column), at, transform, direction });
  } while (pattern.lastIndex < text.length);
  return { kind: "keys", keys };
}

function keySql(schema: Schema, { path, at }: Column, transformName = "identity"): string {
  const name = path.join(".");
  const field = findField(schema, path);
  const source = field && fieldsById(schema).get(field.id);
  if (!source) {
    const names = schema.fields.map((column) => column.name);
    throw invalid("unknown-column", `there is no column "${name}" to sort by`, { at, hint: didYouMean(name, names) });
  }
  const transform = transformNamed(transformName);
  if (typeof field.type === "string" && transform?.accepts(field.type)) {
    return transform.sql(sourceSql(schema, source), field.type);
  }
  const what = transformName === "identity" ? "" : `${transformName} of `;
  throw invalid("bad-column", `cannot sort by ${what}"${name}", whose type is ${kindOf(field.type)}`, { at });
}

/** Interleaves the bits of the values' ranks. Unlike the values' own bits, ranks weigh every column alike. */
function zValue(values: readonly string[]): string {
  const bits = Math.max(1, Math.min(24, Math.floor(Z_BITS / values.length)));
  const zeros = "0".repeat(values.length);
  const spread = values.slice(0, Z_BITS).map((value, index) => {
    const rank = `least(floor(percent_rank() OVER (ORDER BY ${value} NULLS FIRST) * ${2 ** bits}), ${2 ** bits - 1})`;
    const one = `${zeros.slice(0, index)}1${zeros.slice(index + 1, Z_BITS)}`;
    return `('0b' || replace(replace(bin(${rank}::BIGINT), '0', '${zeros.slice(0, Z_BITS)}'), '1', '${one}'))::BIGINT`;
  });
  return spread.join(" + ");
}

/** For `WriteOptions.orderBy`. */
export function orderSql(schema: Schema, order: RowOrder): string[] {
  if (order.kind === "zorder") return [zValue(order.columns.map((column) => keySql(schema, column)))];
  return order.keys.map((key) => `${keySql(schema, key, key.transform)} ${key.direction}`);
}
