import { checkRecordSize } from "../../data/limits.js";
import { type Field, sameName } from "../../data/types.js";
import { avroColumns, parseAvroSchema } from "../../database/avro/schema.js";
import type { Place } from "../../depots/place.js";
import { failure, invalid, located, messageOf, toFirnError, unsupported } from "../../diagnostics/errors.js";
import { fileText, positionAt, type SourceText } from "../../diagnostics/source-text.js";
import { parseSchema } from "../../dialect/index.js";
import type { Address } from "../../plan/address.js";
import type { SchemaSource } from "../../plan/input.js";
import { storageFor } from "../../storage/router.js";
import { type StorageOptions, withStorage } from "../../storage/session.js";
import { textOf } from "../text/decode.js";
import { sparkJsonType } from "./spark-json.js";

function parseJson(source: SourceText): { type?: unknown } {
  try {
    return JSON.parse(source.text);
  } catch (error) {
    const offset = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? 0);
    const what = messageOf(error).replace(/ in JSON at position.*/s, "");
    throw invalid("bad-schema", `the schema is not valid JSON: ${what}`, { at: positionAt(source, offset) });
  }
}

function fieldsIn(source: SourceText): readonly Field[] {
  if (!source.text.trimStart().startsWith("{")) return parseSchema(source);
  const json = parseJson(source);
  if (json.type === "record") return avroColumns(parseAvroSchema(json));
  const type = json.type === "struct" ? sparkJsonType(json) : undefined;
  if (type?.kind === "struct") return type.fields;
  throw invalid("bad-schema", `a JSON schema must have the type "record" (Avro) or "struct" (Spark)`);
}

/** An Avro schema, Spark's JSON or DDL, told apart by content. */
export function parseSchemaText(source: SourceText): Field[] {
  try {
    const fields = [...fieldsIn(source)];
    const repeated = fields.find(({ name }, index) => fields.findIndex((other) => sameName(other.name, name)) < index);
    if (repeated) throw invalid("bad-schema", `the schema has two columns called "${repeated.name}"`);
    return fields;
  } catch (error) {
    throw toFirnError(error, positionAt(source, 0));
  }
}

async function readSchemaFile(place: Place): Promise<SourceText> {
  if (place.kind !== "storage") throw invalid("bad-address", `${place.label} cannot hold a schema file`);
  const file = await (await storageFor(place.location)).stat(place.location);
  if (!file) throw failure("missing-file", `the schema file ${place.location} does not exist`);
  let text = "";
  for await (const chunk of textOf(file, [])) {
    text += chunk;
    checkRecordSize(text.length, file.location, 1);
  }
  return fileText(text, file.location);
}

export async function resolveSchema(
  source: SchemaSource,
  locate: (address: Address) => Place,
  storage: StorageOptions,
): Promise<Field[]> {
  return located(source.at, async () => {
    if (source.kind === "registry") throw unsupported("a schema from a schema registry on this input");
    if (source.kind === "text") return parseSchemaText(source.source);
    const place = locate(source.address);
    return parseSchemaText(await withStorage(storage, place, () => readSchemaFile(place)));
  });
}
