import { type DataType, type Field, isNested, isNumeric, sameName, typeName } from "../data/types.js";
import type { Row, Value } from "../data/values.js";
import { invalid } from "../diagnostics/errors.js";
import { Problems } from "../diagnostics/problems.js";
import { generatedText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { sql, typeSql } from "../dialect/spark-text.js";
import type { Session } from "../engines/engine.js";
import { isNull, type Node, type Scalar } from "../manifest/yaml/node.js";
import { parseYaml } from "../manifest/yaml/parse.js";
import { ask } from "../runner/job-context.js";

const BITS: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

export function textNode(text: string | null, at: Node["at"]): Scalar {
  return { kind: "scalar", source: generatedText(text ?? ""), plain: false, isNull: text === null, unset: [], at };
}

/** The number in units of 10^-scale, unless that would lose a digit. */
function unscaled(text: string, scale: number): bigint | undefined {
  const [, sign, whole = "", fraction = "", exponent = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  if (whole + fraction === "") return undefined;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = scale + Number(exponent) - fraction.length;
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * factor;
  return digits % factor === 0n ? digits / factor : undefined;
}

function floating(text: string): number | undefined {
  if (/^\.?nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?\.?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

/** Stricter than a cast, which would round 1.239 to the very 1.24 that a test means to rule out. */
function scalarOf(
  text: string,
  type: DataType,
  parsed: (text: string, type: DataType) => Value | undefined,
): Value | undefined {
  const bits = BITS[type.kind];
  if (bits) {
    const whole = unscaled(text, 0);
    if (whole === undefined || BigInt.asIntN(bits, whole) !== whole) return undefined;
    return bits === 64 ? whole : Number(whole);
  }
  switch (type.kind) {
    case "string":
      return text;
    case "boolean":
      return /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : undefined;
    case "decimal": {
      const digits = unscaled(text, type.scale);
      return String(digits).replace("-", "").length <= type.precision ? digits : undefined;
    }
    case "float":
    case "double": {
      const value = floating(text);
      return value !== undefined && type.kind === "float" ? Math.fround(value) : value;
    }
    case "binary": {
      const bytes = Buffer.from(text, "base64");
      return bytes.toString("base64") === text ? bytes : undefined;
    }
    case "date":
      return /^[+-]?\d{4,}-\d\d?-\d\d?$/.test(text) ? parsed(text, type) : undefined;
    default:
      return type.kind === "void" || /\.\d{6}\d*[1-9]/.test(text) ? undefined : parsed(text, type);
  }
}

class CellReader {
  /** By type, the texts of dates, times and intervals, each with what the engine makes of it. */
  readonly times = new Map<DataType, Map<string, Value | undefined>>();

  row(node: Node, fields: readonly Field[], what: string): Value[] {
    if (node.kind !== "mapping") {
      throw invalid("bad-row", `${what} must be a mapping`, { at: node.at, hint: `write { ${fields[0]?.name}: … }` });
    }
    for (const [index, { key, at }] of node.pairs.entries()) {
      if (node.pairs.findIndex((other) => sameName(other.key, key)) < index)
        throw invalid("duplicate-key", `"${key}" is given twice`, { at });
      if (fields.some(({ name }) => sameName(name, key))) continue;
      const hint = didYouMean(
        key,
        fields.map(({ name }) => name),
      );
      throw invalid("unknown-column", `there is no column "${key}"`, { at, hint });
    }
    return fields.map(({ name, type }) => {
      const pair = node.pairs.find(({ key }) => sameName(key, name));
      return pair ? this.cell(pair.value, type, name) : null;
    });
  }

  private cell(node: Node, type: DataType, name: string): Value {
    if (isNull(node)) return null;
    if (node.kind === "list" && type.kind === "array")
      return node.items.map((item) => this.cell(item, type.element, name));
    if (node.kind === "mapping" && type.kind === "struct") return this.row(node, type.fields, name);
    if (node.kind === "mapping" && type.kind === "map") {
      return node.pairs.map(({ key, value, at }) => [
        this.cell(textNode(key, at), type.key, name),
        this.cell(value, type.value, name),
      ]);
    }
    const value = node.kind === "scalar" ? this.scalar(node, type, name) : undefined;
    if (value !== undefined) return value;
    const written = node.kind === "scalar" ? JSON.stringify(node.source.text) : `a ${node.kind}`;
    throw invalid("type-mismatch", `${written} is no ${typeName(type)}, which "${name}" needs`, {
      at: node.at,
      hint: type.kind === "binary" ? "write bytes in base64" : undefined,
    });
  }

  private scalar({ source: { text }, at }: Scalar, type: DataType, name: string): Value | undefined {
    if (isNested(type)) {
      // A cell of a CSV file holds a nested value as JSON.
      const [inner] = parseYaml(text, at.file, {}, new Problems()) ?? [];
      return inner && inner.kind !== "scalar" ? this.cell({ ...inner, at }, type, name) : undefined;
    }
    return scalarOf(isNumeric(type) ? text.trim() : text, type, () => {
      const known = this.times.get(type) ?? new Map();
      this.times.set(type, known);
      if (known.has(text)) return known.get(text) ?? undefined;
      known.set(text, 0);
      return 0;
    });
  }
}

/** Rows as they are written in a test, in the types of `columns`. A column that a row leaves out is null. */
export async function typedRows(session: Session, nodes: readonly Node[], columns: readonly Field[]): Promise<Row[]> {
  const reader = new CellReader();
  const read = (): Row[] => nodes.map((node) => reader.row(node, columns, "a row"));
  // The first reading finds the texts that need the engine, so that each type takes one query.
  read();
  for (const [type, known] of reader.times) {
    const texts = await session.load(
      [{ name: "text", type: { kind: "string" } }],
      [...known.keys()].map((text) => [text]),
    );
    for (const [text, value] of await ask(session, sql`SELECT text, try_cast(text AS ${typeSql(type)}) FROM texts`, {
      texts,
    })) {
      known.set(text as string, value);
    }
  }
  return read();
}
