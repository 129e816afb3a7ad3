import { Registry } from "../../connections/kafka/registry.js";
import type { Topic } from "../../connections/kafka/settings.js";
import { BIGINT, type Field, STRING, sameName, typeName, VOID } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { avroDecoder } from "../../database/avro/decode.js";
import { type AvroType, avroColumns } from "../../database/avro/schema.js";
import { asBuffer } from "../../database/codecs/blocks.js";
import { Cursor } from "../../database/codecs/cursor.js";
import type { Database } from "../../database/database.js";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { duckdbType, quoteText, slot } from "../../dialect/duckdb-text.js";
import { evolve } from "../avro/evolve.js";
import { conform } from "../files/conform.js";
import type { Dataset } from "../reader.js";
import type { Payload } from "./payload.js";

/** A zero byte, then the id of the writer's schema. */
const HEADER_BYTES = 5;
const SCHEMA_ID = `CASE WHEN octet_length(value) >= ${HEADER_BYTES} AND value[1:1] = '\\x00'::BLOB
  THEN ('0x' || hex(value[2:5]))::BIGINT END`;

interface Reading {
  readonly columns: readonly Field[];
  /** Absent when the columns were given as a schema of the input's own. */
  readonly wanted?: AvroType;
  readonly messages: string;
  readonly database: Database;
}

/** A query for the messages that were written with one schema: `rowid`, the fault, and the reader's columns. */
async function decodeWith(id: bigint, written: AvroType, reading: Reading): Promise<string> {
  const { columns, wanted, messages, database } = reading;
  const evolved = wanted && evolve(written, wanted);
  const stored = avroColumns(evolved ?? written);
  const values = columns.map(({ name, type }) => {
    const index = stored.findIndex((column) => sameName(column.name, name));
    const from = stored[index]?.type ?? VOID;
    const value = conform(slot(index + 2), from, type);
    if (value) return value;
    throw failure("schema-mismatch", `schema ${id} has "${name}" as ${typeName(from)}, which is no ${typeName(type)}`, {
      hint: "read the topic with a schema that fits all of its messages",
    });
  });
  const decode = avroDecoder(written);
  const nulls = stored.map(() => null);
  const rowOf = ([row = null, bytes]: Row): Row => {
    try {
      const cursor = new Cursor(asBuffer(bytes as Uint8Array).subarray(HEADER_BYTES));
      const read = decode(cursor);
      if (cursor.left > 0) throw new Error("bytes are left over");
      const value = evolved ? evolved.convert(read) : read;
      return [row, null, ...(written.type.kind === "struct" ? ((value as Row | null) ?? nulls) : [value])];
    } catch (error) {
      return [row, `it does not fit schema ${id}: ${messageOf(error)}`, ...nulls];
    }
  };
  async function* batches(): AsyncGenerator<Row[]> {
    const query = `SELECT rowid, value FROM ${messages} WHERE ${SCHEMA_ID} = ${id}`;
    for await (const batch of database.stream(query)) yield batch.map(rowOf);
  }
  const table = await database.load([BIGINT, STRING, ...stored.map(({ type }) => type)], batches());
  return `SELECT c0, c1, ${values.join(", ")} FROM ${table}`;
}

/** Each value is decoded with its writer's schema, and resolved to the reader's. */
export async function avroPayload({ schema, registered }: Dataset, topic: Topic, database: Database): Promise<Payload> {
  const registry = new Registry(topic.registry as NonNullable<Topic["registry"]>);
  const wanted = schema
    ? undefined
    : await registry.byId(registered?.id ?? (await registry.latestId(registered?.subject ?? `${topic.name}-value`)));
  const columns = schema ?? avroColumns(wanted as AvroType);
  return {
    columns,
    async decode(messages) {
      const nulls = columns.map(({ type }) => `NULL::${duckdbType(type)}`).join(", ");
      const faulty = (fault: string, where: string): string =>
        `SELECT rowid, ${quoteText(fault)}, ${nulls} FROM ${messages} WHERE value IS NOT NULL AND ${SCHEMA_ID} ${where}`;
      const parts = [faulty("it does not begin with a schema id", "IS NULL")];
      for (const [id] of await database.rows(`SELECT DISTINCT ${SCHEMA_ID} AS id FROM ${messages} WHERE id NOT NULL`)) {
        const written = await registry.byId(Number(id)).catch((error: unknown) => {
          if (!hasCode(error, "missing-schema")) throw error;
          parts.push(faulty(messageOf(error), `= ${id}`));
        });
        if (written) parts.push(await decodeWith(id as bigint, written, { columns, wanted, messages, database }));
      }
      const slots = columns.map((_, index) => slot(index)).join(", ");
      return `SELECT messages.*, ${slots}, fault FROM ${messages} AS messages
        LEFT JOIN (${parts.join("\nUNION ALL ")}) AS decoded(id, fault, ${slots}) ON messages.rowid = id
        ORDER BY messages.rowid`;
    },
  };
}
