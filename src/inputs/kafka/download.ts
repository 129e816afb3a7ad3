import { rm } from "node:fs/promises";
import type { KafkaRecord, RecordsBatch } from "@platformatic/kafka";
import type { Topic } from "../../connections/kafka/settings.js";
import { TopicLog } from "../../connections/kafka/topic-log.js";
import { MAX_NESTING } from "../../data/limits.js";
import type { Workspace } from "../../database/workspace.js";
import { quotePath, quoteText } from "../../dialect/duckdb-text.js";
import { workingFile } from "../files/bytes.js";
import type { Span } from "./offsets.js";

const LOG_APPEND_TIME = 0x08;
const NULL = "-";
const LINE = `{part: 'INTEGER', base: 'BIGINT', delta: 'INTEGER', millis: 'BIGINT', time_type: 'INTEGER',
  key: 'VARCHAR', headers: 'VARCHAR', value: 'VARCHAR', is_deep: 'BOOLEAN'}`;
const [QUOTE, BACKSLASH, OPENING, CLOSING, LOWER_CASE] = [0x22, 0x5c, 0x7b, 0x7d, 0x20];

const cell = (bytes: Buffer | null): string => (bytes === null ? NULL : bytes.toString("base64"));
const bytesOf = (sql: string): string => `from_base64(nullif(${sql}, '${NULL}'))`;

/** As JSON, it could overflow DuckDB's stack. */
function nestsTooDeeply(value: Buffer | null): boolean {
  if (value === null || value.length <= 2 * MAX_NESTING) return false;
  for (let at = 0, depth = 0, inString = false; at < value.length; at++) {
    const byte = value[at] as number;
    if (byte === BACKSLASH) at++;
    else if (byte === QUOTE) inString = !inString;
    else if (inString) continue;
    else if ((byte | LOWER_CASE) === CLOSING) depth--;
    else if ((byte | LOWER_CASE) === OPENING && ++depth > MAX_NESTING) return true;
  }
  return false;
}

function linesOf(batch: RecordsBatch, { partition, from, to }: Span): string[] {
  const { firstOffset, firstTimestamp, maxTimestamp, attributes, records } = batch;
  const [low, high] = [Number(from - firstOffset), Number(to - firstOffset)];
  const start = `${partition},${firstOffset},`;
  const time = ({ timestampDelta }: KafkaRecord): string =>
    attributes & LOG_APPEND_TIME ? `${maxTimestamp},1` : `${firstTimestamp + timestampDelta},0`;
  return records
    .filter(({ offsetDelta }) => offsetDelta >= low && offsetDelta < high)
    .map((record) => {
      const { offsetDelta, key, value } = record;
      const headers =
        record.headers.length === 0 ? NULL : record.headers.map((pair) => pair.map(cell).join(":")).join(" ");
      return `${start}${offsetDelta},${time(record)},${cell(key)},${headers},${cell(value)},${nestsTooDeeply(value)}\n`;
    });
}

/**
 * Copies the messages into a table, in order, by way of a file, so that memory does not grow with their number.
 * Its columns are `key`, `value`, `topic`, `part`, `position`, `time`, `time_type`, `headers` and `is_deep`.
 */
export async function download(topic: Topic, spans: readonly Span[], workspace: Workspace): Promise<string> {
  let longestLine = 2 ** 20;
  async function* chunks(log: TopicLog): AsyncGenerator<Buffer> {
    for (const span of spans) {
      for await (const batches of log.read(span.partition, span.from, span.to)) {
        for (const batch of batches) {
          const text = linesOf(batch, span).join("");
          longestLine = Math.max(longestLine, text.length + 1);
          yield Buffer.from(text, "latin1");
        }
      }
    }
  }
  const path = await TopicLog.use(topic, (log) => workingFile(gathered(chunks(log)), workspace));
  const table = workspace.database.freshName("messages");
  const header = `{key: TRY(decode(${bytesOf("split_part(pair, ':', 1)")})), value: ${bytesOf("split_part(pair, ':', 2)")}}`;
  await workspace.database.run(
    `CREATE TABLE ${table} AS SELECT ${bytesOf("key")} AS key, ${bytesOf("value")} AS value,
       ${quoteText(topic.name)} AS topic, part, base + delta AS position,
       CASE WHEN millis BETWEEN 0 AND 9e15 THEN make_timestamptz(millis * 1000) END AS time, time_type,
       list_transform(string_split(nullif(headers, '${NULL}'), ' '), lambda pair: ${header}) AS headers, is_deep
     FROM read_csv(${quotePath(path)}, columns = ${LINE}, auto_detect = false, header = false, delim = ',', quote = '',
       new_line = '\\n', nullstr = '?', hive_partitioning = false, compression = 'none',
       max_line_size = ${longestLine}, buffer_size = ${4 * longestLine})`,
  );
  await rm(path);
  return table;
}

/** A batch may hold one message, and a write for each would be slow. */
async function* gathered(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [held, size] = [[] as Buffer[], 0];
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < 2 ** 20) continue;
    yield Buffer.concat(held);
    [held, size] = [[], 0];
  }
  yield Buffer.concat(held);
}
