import { type Topic, topicOf, withoutConnection } from "../connections/kafka/settings.js";
import { ALL_ROWS } from "../data/predicate.js";
import { type Field, sameName, typeName } from "../data/types.js";
import type { Row, Value } from "../data/values.js";
import { AvroBytes, avroEncoder } from "../database/avro/encode.js";
import { parseAvroSchema } from "../database/avro/schema.js";
import type { Workspace } from "../database/workspace.js";
import { invalid } from "../diagnostics/errors.js";
import { slot, slots } from "../dialect/duckdb-text.js";
import { type OptionRules, optionErrors } from "../plan/option-rules.js";
import { choiceOption, textOption } from "../plan/options.js";
import { schemaOf } from "./avro.js";
import { jsonObject } from "./json.js";
import { assertOnlyAppends } from "./operation.js";
import { TEXT_OPTIONS } from "./text/values.js";
import type { Target, Writer } from "./writer.js";

const CODECS = ["none", "gzip", "snappy", "lz4"] as const;
const OPTIONS: OptionRules = {
  ...TEXT_OPTIONS,
  ignoreNullFields: "flag",
  schemaSubject: "text",
  recordName: "text",
};
/** Spark's Kafka sink takes these, and passes over the rest of what its source gives. */
const SPARK_COLUMNS = /^(key|value|headers|topic|partition|offset|timestamp|timestampType)$/i;
const ENVELOPE = /^__(key|headers|topic|partition|offset|timestamp|tombstone)$/i;

function checkedTopic(target: Target): Topic {
  const { place, format, output } = target;
  const topic = topicOf(place, output.options);
  assertOnlyAppends(target, "a topic");
  if (format === "kafkaavro" && !topic.registry) {
    throw invalid("missing-key", "kafkaavro needs a schema registry", { hint: 'give the depot a "schemaRegistryUrl"' });
  }
  return topic;
}

function codecOf({ output }: Target, { settings }: Topic): (typeof CODECS)[number] {
  const given = output.compression ? [{ key: "compression.type", value: output.compression, at: output.at }] : [];
  return choiceOption([...settings, ...given], "compression.type", CODECS) ?? "none";
}

/** A DuckDB expression for a part of the message; `NULL` when the view has no such column. */
function partOf(columns: readonly Field[], name: string, types: RegExp): string {
  const index = columns.findIndex((column) => sameName(column.name, name));
  const type = columns[index]?.type;
  if (!type || type.kind === "void") return "NULL";
  if (types.test(typeName(type))) return type.kind === "string" ? `encode(${slot(index)})` : slot(index);
  throw invalid("bad-type", `"${name}" is ${typeName(type)}, which a message cannot take`, {
    hint: "a key or value is a string or binary; headers are array<struct<key: string, value: binary>>",
  });
}

/** Turns a struct of `fields` into a value in the registry's framing. The schema is registered first. */
async function avroValues(
  fields: readonly Field[],
  { output }: Target,
  topic: Topic,
): Promise<(value: Value) => Buffer> {
  const schema = schemaOf({ kind: "struct", fields }, textOption(output.options, "recordName") ?? "topLevelRecord");
  const encode = avroEncoder(parseAvroSchema(schema), "value");
  const { Registry } = await import("../connections/kafka/registry.js");
  const subject = textOption(output.options, "schemaSubject") ?? `${topic.name}-value`;
  const id = await new Registry(topic.registry as NonNullable<Topic["registry"]>).register(subject, schema);
  const out = new AvroBytes();
  return (value) => {
    out.put(5, (bytes, at) => bytes.writeInt32BE(id, bytes.writeUInt8(0, at)));
    encode(value, out);
    return out.drain();
  };
}

/** A DuckDB query for each message's key, value and headers. For Avro the value is still a struct of `fields`. */
function messagesOf(
  columns: readonly Field[],
  target: Target,
  workspace: Workspace,
): { select: string; fields: Field[] } {
  const isAvro = target.format === "kafkaavro";
  const has = (name: string): boolean => columns.some((column) => sameName(column.name, name));
  const isRaw =
    !isAvro && has("value") && (target.format === "kafka" || columns.every(({ name }) => SPARK_COLUMNS.test(name)));
  const fields = columns.filter(({ name }) => !ENVELOPE.test(name));
  if (fields.length === 0) throw invalid("bad-type", "no column is left for the messages' values");
  const member = (index: number): string => slot(columns.indexOf(fields[index] as Field));
  const writing = { columns, options: target.output.options, codec: "none", name: "", workspace };
  const encoded = (): string =>
    isAvro
      ? `struct_pack(${fields.map((_, index) => `f${index} := ${member(index)}`).join(", ")})`
      : `encode(${jsonObject(fields, member, writing, 0)})`;
  const prefix = isRaw ? "" : "__";
  const value = isRaw
    ? partOf(columns, "value", /^(string|binary)$/)
    : `CASE WHEN ${partOf(columns, "__tombstone", /^boolean$/)} IS NOT TRUE THEN ${encoded()} END`;
  const key = partOf(columns, `${prefix}key`, /^(string|binary)$/);
  const headers = partOf(columns, `${prefix}headers`, /^array<struct<\w+: ?string, ?\w+: ?(string|binary)>>$/);
  return { select: `SELECT ${key} AS key, ${value} AS value, ${headers} AS headers`, fields };
}

export const writer: Writer = {
  check(target, problems) {
    const { options, at } = target.output;
    for (const error of optionErrors(withoutConnection(options), OPTIONS, "the Kafka writer", problems))
      problems.report(error, at);
    codecOf(target, checkedTopic(target));
  },

  async stage(target, rows, workspace) {
    const { database } = workspace;
    const topic = checkedTopic(target);
    const { select, fields } = messagesOf(rows.columns, target, workspace);
    const table = database.freshName("outbox");
    const from = `(${await rows.scan(ALL_ROWS)}) AS written${slots(rows.columns)}`;
    const [[count] = []] = await database.rows(`CREATE TABLE ${table} AS ${select} FROM ${from}`);
    // A schema that the registry refuses must stop the job before any output is published.
    const encode = target.format === "kafkaavro" ? await avroValues(fields, target, topic) : undefined;
    async function* messages(): AsyncGenerator<Row[]> {
      for await (const batch of database.stream(`FROM ${table}`)) {
        yield batch.map(([key = null, value = null, headers = null]) => [
          key,
          value && (encode?.(value) ?? value),
          headers,
        ]);
      }
    }
    return {
      async commit() {
        if (!count) return { operation: "unchanged", rows: 0, files: 0, bytes: 0 };
        const { produce } = await import("../connections/kafka/produce.js");
        const bytes = await produce(topic, codecOf(target, topic), messages());
        return { operation: "append", rows: Number(count), files: 0, bytes };
      },
      discard: async () => undefined,
    };
  },
};
