import type { Row } from "../../data/values.js";
import { readAvroHeader, readAvroValues } from "../../database/avro/container.js";
import { avroDecoder } from "../../database/avro/decode.js";
import { type AvroType, avroColumns, parseAvroSchema } from "../../database/avro/schema.js";
import { hasCode, invalid, messageOf, toFirnError } from "../../diagnostics/errors.js";
import { booleanOption, findOption, type Options, textOption } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { type Decodable, decodedContents } from "../files/decoded.js";
import { fileReader } from "../files/file-reader.js";
import { evolve } from "./evolve.js";

function readerSchema(options: Options): AvroType | undefined {
  const option = findOption(options, "avroSchema");
  try {
    return option && parseAvroSchema(JSON.parse(option.value));
  } catch (error) {
    throw toFirnError(
      error instanceof SyntaxError ? invalid("bad-schema", `avroSchema is not valid JSON: ${error.message}`) : error,
      option?.at,
    );
  }
}

/** What a file says of its calendar wins over the option, as in Spark. */
function isJulian(metadata: ReadonlyMap<string, string>, options: Options): boolean {
  const version = metadata.get("org.apache.spark.version");
  if (version === undefined) return textOption(options, "datetimeRebaseMode")?.toUpperCase() === "LEGACY";
  return Number.parseInt(version, 10) < 3 || metadata.has("org.apache.spark.legacyDateTime");
}

function writerSchema(json: string | undefined): AvroType {
  try {
    return parseAvroSchema(JSON.parse(json ?? ""));
  } catch (error) {
    throw hasCode(error, "bad-schema") ? new Error(messageOf(error)) : error;
  }
}

async function open(file: FileInfo, options: Options): Promise<Decodable> {
  const header = await readAvroHeader(file);
  const written = writerSchema(header.metadata.get("avro.schema"));
  const wanted = booleanOption(options, "positionalFieldMatching") ? undefined : readerSchema(options);
  const evolved = wanted && evolve(written, wanted);
  const columns = avroColumns(evolved ?? written);
  return {
    columns,
    async *rows(onCut) {
      const decode = avroDecoder(written, { julian: isJulian(header.metadata, options), onCut });
      for await (const batch of readAvroValues(file, header, decode)) {
        const values = evolved ? batch.map(evolved.convert) : batch;
        yield values.map((value) =>
          written.type.kind === "struct" ? ((value as Row | null) ?? columns.map(() => null)) : [value],
        );
      }
    },
  };
}

export const reader = fileReader({
  options: {
    avroSchema: "text",
    mergeSchema: "flag",
    positionalFieldMatching: "flag",
    datetimeRebaseMode: { choices: ["CORRECTED", "EXCEPTION", "LEGACY"] },
    ignoreExtension: { only: ["true"], hint: "use pathGlobFilter" },
    enableStableIdentifiersForUnionType: { only: ["false"] },
    avroSchemaUrl: { only: [], hint: "use schemaPath" },
    recursiveFieldMaxDepth: { only: ["-1", "0"] },
    mode: { only: ["FAILFAST", "PERMISSIVE"] },
  },
  check: (options) => void readerSchema(options),
  open(files, reading) {
    const wanted = readerSchema(reading.options);
    const schema = reading.schema ?? (wanted && avroColumns(wanted));
    return decodedContents(files, { ...reading, schema }, "Avro", (file) => open(file, reading.options));
  },
});
