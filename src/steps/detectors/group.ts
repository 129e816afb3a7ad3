import { createHash } from "node:crypto";
import { BIGINT, type Field, INT, STRING, TIMESTAMP } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { plural } from "../../diagnostics/log.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, typeSql } from "../../dialect/spark-text.js";
import { EVENT_COLUMNS, eventOf, eventRow } from "../../udf/detectors/events.js";
import { type Group, Grouper, type GrouperState, type GroupingSettings } from "../../udf/detectors/grouper.js";
import { fromStored, toStored } from "../../udf/detectors/stored.js";
import type { Batch } from "../../udf/kernel.js";
import { columnOf, findColumn } from "../columns.js";
import type { FunctionInput } from "../function.js";

const GROUP_COLUMNS: readonly Field[] = [
  { name: "group_id", type: STRING },
  { name: "start", type: TIMESTAMP },
  { name: "end", type: TIMESTAMP },
  { name: "event_count", type: INT },
  { name: "mean_severity", type: INT },
  { name: "mean_latency_ns", type: BIGINT },
  { name: "mode_event_type", type: STRING },
  { name: "events", type: { kind: "array", element: { kind: "struct", fields: EVENT_COLUMNS } } },
];

const positionOf = (wanted: string): number => EVENT_COLUMNS.findIndex(({ name }) => name === wanted);
const [TIME, DETECTED_AT] = [positionOf("time"), positionOf("detected_at")];

/** A UUID of version 8, made from the members, so that a group that is written again is the same group. */
function idOf({ events }: Group): string {
  const hash = createHash("sha256");
  for (const { type, stream, time, onset } of events) hash.update(JSON.stringify([type, stream, time, onset]));
  return hash.digest("hex").replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}

function groupRow(group: Group): Row {
  const { events, start, end } = group;
  const counts = new Map<string, number>();
  let [severities, latencies] = [0, 0n];
  for (const { type, severity, time, onset } of events) {
    counts.set(type, (counts.get(type) ?? 0) + 1);
    severities += severity;
    latencies += BigInt(time - onset) * 1000n;
  }
  const [commonest] = [...counts].reduce((a, b) => (b[1] > a[1] ? b : a));
  const means = [Math.trunc(severities / events.length), latencies / BigInt(events.length)];
  return [idOf(group), BigInt(start), BigInt(end), events.length, ...means, commonest, events.map(eventRow)];
}

/** The columns of an event, of which only the first four must be there. A row without a type only moves the clock. */
function eventsOf(input: FunctionInput): SourceText {
  const time = columnOf(input, "time").sql;
  const fallbacks: Record<string, SourceText> = {
    onset: time,
    description: sql`''`,
    tags: sql`map()`,
    detected_at: time,
  };
  const cells = EVENT_COLUMNS.map(({ name, type }) => {
    const cast = (value: SourceText): SourceText => sql`CAST(${value} AS ${typeSql(type)})`;
    const fallback = fallbacks[name];
    if (!fallback) return cast(columnOf(input, name).sql);
    return sql`coalesce(${cast(findColumn(input, name)?.sql ?? fallback)}, ${cast(fallback)})`;
  });
  return sql`SELECT ${joined(cells)} FROM ${input.from}`;
}

export async function group(settings: GroupingSettings, input: FunctionInput): Promise<SourceText> {
  const { memory } = input;
  async function* run(batches: AsyncIterable<Batch>): AsyncGenerator<Row[]> {
    const grouper = new Grouper(settings, fromStored<GrouperState>(memory?.earlier));
    let timeless = 0;
    for await (const { rowCount, columns } of batches) {
      for (let index = 0; index < rowCount; index++) {
        const row = columns.map((column) => column[index] ?? null);
        const event = eventOf(row);
        if (row[TIME] === null) timeless += Number(event.type !== null);
        else if (event.type === null) grouper.tick(event.detectedAt);
        else grouper.accept(event);
      }
      yield grouper.closed.splice(0).map(groupRow);
    }
    if (timeless > 0) input.warn("unusable-rows", `left out ${plural(timeless, "event")} without a time`);
    if (!memory) grouper.tick(Number.POSITIVE_INFINITY);
    yield grouper.closed.map(groupRow);
    const { state } = grouper;
    memory?.keep(
      toStored(state),
      `${plural(state.waiting.length + (state.open?.events.length ?? 0), "event")} waiting`,
    );
  }
  const kernel = { orderBy: [DETECTED_AT], returns: GROUP_COLUMNS, run };
  return sql`SELECT * FROM ${await input.pipe(eventsOf(input), kernel)}`;
}
