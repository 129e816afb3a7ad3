import { type Topic, topicOf, withoutConnection } from "../../connections/kafka/settings.js";
import { BIGINT, BINARY, BOOLEAN, type DataType, type Field, INT, STRING, TIMESTAMP } from "../../data/types.js";
import { emptyQuery, type Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { slot } from "../../dialect/duckdb-text.js";
import { DEAD_LETTERS_OPTION } from "../../plan/input.js";
import { type OptionRules, optionErrors } from "../../plan/option-rules.js";
import { booleanOption, choiceOption, findOption } from "../../plan/options.js";
import { checkJsonSchema } from "../json/values.js";
import type { Dataset, Reader } from "../reader.js";
import { isCorruptColumn, MODE_OPTIONS, MODES } from "../text/modes.js";
import { SPELLING_OPTIONS } from "../text/values.js";
import { edgeOption, spansOf } from "./offsets.js";
import type { Payload } from "./payload.js";

const ONE_TOPIC = { only: [], hint: "name the topic in the address, and use an input for each" };
const BY_PARTITION = { only: [], hint: "use startingTimestamp and endingTimestamp" };
const OPTIONS: OptionRules = {
  ...MODE_OPTIONS,
  ...SPELLING_OPTIONS,
  [DEAD_LETTERS_OPTION]: "text",
  startingOffsets: "text",
  endingOffsets: "text",
  startingTimestamp: "integer",
  endingTimestamp: "integer",
  failOnDataLoss: "flag",
  subscribe: ONE_TOPIC,
  subscribePattern: ONE_TOPIC,
  assign: ONE_TOPIC,
  startingOffsetsByTimestamp: BY_PARTITION,
  endingOffsetsByTimestamp: BY_PARTITION,
  includeHeaders: "harmless",
  minPartitions: "harmless",
  groupIdPrefix: "harmless",
  maxOffsetsPerTrigger: "harmless",
};

type Column = Field & { readonly sql: string };

const column = (name: string, type: DataType, sql = name): Column => ({ name, type, sql });
const HEADERS: DataType = {
  kind: "array",
  element: { kind: "struct", fields: [column("key", STRING), column("value", BINARY)].map(fieldOf) },
};
/** As Spark has them. */
const RAW = [
  column("key", BINARY),
  column("value", BINARY),
  column("topic", STRING),
  column("partition", INT, "part"),
  column("offset", BIGINT, "position"),
  column("timestamp", TIMESTAMP, "time"),
  column("timestampType", INT, "time_type"),
  column("headers", HEADERS),
];
const ENVELOPE = [
  ...RAW.filter(({ name }) => name !== "value" && name !== "timestampType"),
  column("tombstone", BOOLEAN, "value IS NULL"),
].map((part) => ({ ...part, name: `__${part.name}` }));

function fieldOf({ name, type }: Field): Field {
  return { name, type };
}

function checkedTopic(dataset: Dataset): Topic {
  const { place, format, options, schema, registered } = dataset;
  const topic = topicOf(place, options);
  for (const key of ["startingOffsets", "endingOffsets"]) edgeOption(options, key, topic.name);
  if (format === "kafkaavro" && !topic.registry) {
    throw invalid("missing-key", `kafkaavro needs a schema registry`, { hint: 'give the depot a "schemaRegistryUrl"' });
  }
  if (format !== "kafkaavro" && registered)
    throw invalid("bad-option", "a registered schema needs the format kafkaavro");
  if (format !== "kafkaavro") checkJsonSchema(schema);
  return topic;
}

async function payloadOf(dataset: Dataset, topic: Topic, workspace: Workspace): Promise<Payload | undefined> {
  const { format, schema, options } = dataset;
  if (format === "kafkaavro")
    return (await import("./avro-payload.js")).avroPayload(dataset, topic, workspace.database);
  return schema && (await import("./json-payload.js")).jsonPayload(schema, options, workspace);
}

/** Fails, or says what becomes of the messages that have a fault. */
async function reportFaults(table: string, mode: string, topic: Topic, workspace: Workspace): Promise<void> {
  const [[count, partition, offset, fault] = []] = await workspace.database.rows(
    `SELECT count(*) OVER (), part, position, fault FROM ${table} WHERE fault NOT NULL ORDER BY part, position LIMIT 1`,
  );
  if (!count) return;
  const first = `offset ${offset} of partition ${partition} of "${topic.name}": ${fault}`;
  const hint = `the option ${DEAD_LETTERS_OPTION} gathers such messages in a view`;
  if (mode === "FAILFAST") throw failure("malformed-record", first, { hint: `with another mode, ${hint}` });
  const done = `${mode === "PERMISSIVE" ? "kept, with nulls," : "left out"} ${plural(Number(count), "malformed message")}`;
  workspace.problems.warn("malformed-rows", `${done}; the first is at ${first}`);
}

export const reader: Reader = {
  ranges: "offsets",

  check(dataset, problems) {
    const errors = optionErrors(withoutConnection(dataset.options), OPTIONS, "the Kafka reader", problems);
    for (const error of errors) problems.report(error, dataset.at);
    checkedTopic(dataset);
  },

  async open(dataset, workspace) {
    const { options } = dataset;
    const { database, problems } = workspace;
    const topic = checkedTopic(dataset);
    const onChange = booleanOption(options, "failOnDataLoss") === false ? "ignore" : "fail";
    const range = dataset.range ?? { by: "offsets", onChange };
    const { TopicLog } = await import("../../connections/kafka/topic-log.js");
    const { spans, ...reach } = await TopicLog.use(topic, (log) => spansOf(log, topic.name, options, range, problems));
    const filled = spans.filter(({ from, to }) => from < to);
    // After the offsets are fixed, so that the latest schema is no older than any of their messages.
    const payload = await payloadOf(dataset, topic, workspace);
    const fallback = findOption(options, DEAD_LETTERS_OPTION) ? "DROPMALFORMED" : "PERMISSIVE";
    const mode = choiceOption(options, "mode", MODES) ?? fallback;

    const load = async (): Promise<string> => {
      const messages = await (await import("./download.js")).download(topic, filled, workspace);
      if (!payload) return `(SELECT *, NULL::VARCHAR AS fault FROM ${messages})`;
      const table = database.freshName("decoded");
      await database.run(`CREATE TABLE ${table} AS ${await payload.decode(messages)}; DROP TABLE ${messages}`);
      await reportFaults(table, mode, topic, workspace);
      return table;
    };
    let loading: Promise<string> | undefined;
    const sourceOf = (columns: readonly Column[], where: string): Source => ({
      columns: columns.map(fieldOf),
      costly: false,
      async scan() {
        if (filled.length === 0) return emptyQuery(columns);
        loading ??= load();
        return `SELECT ${columns.map(({ sql }) => sql).join(", ")} FROM ${await loading} WHERE ${where}`;
      },
    });
    const own = payload?.columns.map((field, index) => ({
      ...field,
      sql: isCorruptColumn(field, { options, workspace })
        ? `CASE WHEN fault NOT NULL THEN coalesce(TRY(decode(value)), value::VARCHAR) END`
        : slot(index),
    }));
    return {
      ...sourceOf(own ? [...own, ...ENVELOPE] : RAW, mode === "DROPMALFORMED" ? "fault IS NULL" : "true"),
      ...reach,
      malformed: sourceOf([...RAW, column("error", STRING, "fault")], "fault NOT NULL"),
    };
  },
};
