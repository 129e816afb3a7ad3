import { MAX_NESTING } from "../../data/limits.js";
import * as types from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { Message } from "./protobuf.js";

/** By the number that the file stores. */
const KINDS = [
  "boolean",
  "byte",
  "short",
  "int",
  "long",
  "float",
  "double",
  "string",
  "binary",
  "timestamp",
  "list",
  "map",
  "struct",
  "union",
  "decimal",
  "date",
  "varchar",
  "char",
  "instant",
] as const;

export interface OrcColumn {
  readonly id: number;
  readonly kind: (typeof KINDS)[number];
  readonly type: types.DataType;
  readonly children: readonly OrcColumn[];
}

const SIMPLE: Partial<Record<OrcColumn["kind"], types.DataType>> = {
  boolean: types.BOOLEAN,
  byte: types.TINYINT,
  short: types.SMALLINT,
  int: types.INT,
  long: types.BIGINT,
  float: types.FLOAT,
  double: types.DOUBLE,
  string: types.STRING,
  varchar: types.STRING,
  char: types.STRING,
  binary: types.BINARY,
  date: types.DATE,
  timestamp: types.TIMESTAMP,
  instant: types.TIMESTAMP,
};

function typeOf(kind: OrcColumn["kind"], entry: Message, inner: readonly types.DataType[]): types.DataType | undefined {
  // Spark stores the types that ORC lacks as integers, and notes what they are.
  const noted = entry
    .messages(7)
    .find((attribute) => attribute.texts(1)[0] === "spark.sql.catalyst.type")
    ?.texts(2)[0];
  if (noted === "timestamp_ntz" && kind === "long") return types.TIMESTAMP_NTZ;
  if (noted && /^(interval|time\b)/.test(noted)) throw unsupported(`the ORC type ${noted}`);
  const [first, second] = inner;
  if (kind === "list") return first && { kind: "array", element: first };
  if (kind === "map") return first && second && { kind: "map", key: first, value: second };
  if (kind === "struct" || kind === "union") {
    const names = entry.texts(3);
    return { kind: "struct", fields: inner.map((type, index) => ({ name: names[index] ?? `member${index}`, type })) };
  }
  if (kind !== "decimal") return SIMPLE[kind];
  // Hive 0.11 stored no precision.
  const [precision, scale] = entry.number(5) > 0 ? [entry.number(5), entry.number(6)] : [38, 18];
  return precision <= 38 && scale <= precision ? types.decimalType(precision, scale) : undefined;
}

/** The tree that a footer's list of types describes, in pre-order. */
export function columnTree(entries: readonly Message[]): OrcColumn {
  let next = 0;
  const build = (id: number, depth: number): OrcColumn => {
    const entry = entries[id];
    const kind = KINDS[entry?.number(1) ?? 0];
    if (!entry || id !== next++ || depth > MAX_NESTING) throw new Error("its types form no tree");
    const children = entry.numbers(2).map((child) => build(child, depth + 1));
    const type =
      kind &&
      typeOf(
        kind,
        entry,
        children.map((child) => child.type),
      );
    if (!kind || !type) throw new Error(`column ${id} has an unknown type`);
    return { id, kind, type, children };
  };
  return build(0, 0);
}
