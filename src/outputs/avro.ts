import { type DataType, type SimpleKind, typeName } from "../data/types.js";
import { type AvroCodec, avroFile } from "../database/avro/container.js";
import { invalid, unsupported } from "../diagnostics/errors.js";
import { textOption } from "../plan/options.js";
import { encodedFile } from "./files/encode-rows.js";
import { fileWriter } from "./files/file-writer.js";

const SIMPLE: Record<SimpleKind, unknown> = {
  void: "null",
  boolean: "boolean",
  tinyint: "int",
  smallint: "int",
  int: "int",
  bigint: "long",
  float: "float",
  double: "double",
  string: "string",
  binary: "bytes",
  date: { type: "int", logicalType: "date" },
  time: { type: "long", logicalType: "time-micros" },
  timestamp: { type: "long", logicalType: "timestamp-micros" },
  timestamp_ntz: { type: "long", logicalType: "local-timestamp-micros" },
};
const CODECS: Readonly<Record<string, AvroCodec>> = {
  snappy: "snappy",
  deflate: "deflate",
  gzip: "deflate",
  none: "null",
};

function checkedName(name: string): string {
  if (/^[A-Za-z_]\w*$/.test(name)) return name;
  throw invalid("bad-name", `Avro does not allow the name "${name}"`, {
    hint: "use letters, digits and _, and no digit first",
  });
}

/** `path` is the full name that a record at this place gets. */
export function schemaOf(type: DataType, path: string): unknown {
  const nullable = (inner: DataType, at = path): unknown =>
    inner.kind === "void" ? "null" : ["null", schemaOf(inner, at)];
  switch (type.kind) {
    case "decimal":
      return { type: "bytes", logicalType: "decimal", precision: type.precision, scale: type.scale };
    case "array":
      return { type: "array", items: nullable(type.element) };
    case "struct": {
      const fields = type.fields.map(({ name, type }) => ({
        name: checkedName(name),
        type: nullable(type, `${path}.${name}_`),
        default: null,
      }));
      return { type: "record", name: path, fields };
    }
    case "map":
    case "interval":
      if (type.kind === "map" && type.key.kind === "string") return { type: "map", values: nullable(type.value) };
      throw unsupported(`writing ${typeName(type)} as Avro`, {
        hint: "cast intervals and the keys of maps to strings",
      });
    default:
      return SIMPLE[type.kind];
  }
}

export const writer = fileWriter({
  extensions: ["avro"],
  codecs: ["snappy", "deflate", "gzip", "none"],
  options: { recordName: "text", recordNamespace: "text", avroSchema: { only: [], hint: "cast the columns in SQL" } },
  prepare(writing) {
    const { columns, options, codec } = writing;
    const names = [
      textOption(options, "recordNamespace")?.split(".") ?? [],
      textOption(options, "recordName") ?? "topLevelRecord",
    ];
    const schema = schemaOf(
      { kind: "struct", fields: columns },
      names.flat().filter(Boolean).map(checkedName).join("."),
    ) as object;
    return encodedFile(writing, (batches) => avroFile(schema, batches, CODECS[codec] ?? "null"));
  },
});
