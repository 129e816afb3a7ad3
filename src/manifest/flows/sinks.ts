import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import type { Address } from "../../plan/address.js";
import { type Options, optionsFrom } from "../../plan/options.js";
import type { Output } from "../../plan/output.js";
import type { Step } from "../../plan/step.js";
import { groupingSettings } from "../../steps/detectors/settings.js";
import { compileOutput } from "../flare/outputs.js";
import { output as outputSchema } from "../flare/schema/output.js";
import { placeOf } from "../schema/origin.js";
import { optionsOf } from "../yaml/options.js";
import { type Context, definitionIn, influxLabel, stepOf, type ViewNames } from "./context.js";
import type { Instance } from "./detectors.js";
import type { SinkDefinition } from "./schema.js";
import { below, flattened, leaves, mappingOf } from "./settings.js";

/** An output's `afterSteps` is settled once the job has all its steps. */
export interface Sink {
  readonly steps: readonly Step[];
  readonly outputs: readonly Output[];
}

interface Wiring {
  readonly name: string;
  readonly definition: SinkDefinition;
  readonly instances: readonly Instance[];
  readonly names: ViewNames;
}

const INFLUX_DEFAULTS = {
  databaseName: "streamevmon",
  retentionPolicy: "streamevmondefault",
  user: "cuz",
  createDatabase: "true",
};

const nanos = (column: SourceText): SourceText => sql`unix_micros(${column}) * 1000`;
const LATENCY = sql`${nanos(sql`time`)} - ${nanos(sql`onset`)}`;
/** A stream of amp2 is named by its measurement, source, destination and test. */
const ALL_TAGS = sql`map_concat(tags, map('event_type', event_type, 'stream', stream),
  CASE WHEN size(split(stream, '--')) >= 4
    THEN map_from_arrays(array('measurement_type', 'source', 'destination', 'test'), slice(split(stream, '--'), 1, 4))
    ELSE map() END)`;
const TEXT_FORM = sql`concat(
  array_join(array_sort(transform(map_entries(${ALL_TAGS}), tag -> concat(tag.key, '=', tag.value))), ','),
  ' description="', description, '",detection_latency=', ${LATENCY}, 'i,severity=', severity, 'i ', ${nanos(sql`time`)})`;

function eventsOf(instances: readonly Instance[], ...more: SourceText[]): SourceText {
  return joined([...instances.map(({ step }) => sql`SELECT * FROM ${ident(step.name)}`), ...more], " UNION ALL ");
}

function appended({ name, at }: Step, address: Address, options: Options = []): Output {
  const table = { properties: [], mergeSchema: false };
  const plain = {
    sort: [],
    partitionBy: [],
    assertions: [],
    labels: { tags: [], columnTags: [] },
    systemColumn: false,
  };
  return { view: { name, at }, afterSteps: 0, address, mode: "append", table, options, ...plain, at };
}

function print({ name, definition, instances, names }: Wiring, { problems }: Context): Sink {
  const at = placeOf(definition);
  const query = sql`SELECT ${TEXT_FORM} AS line FROM (${eventsOf(instances)}) ORDER BY detected_at, stream, line`;
  const step = stepOf(names.take(name), query, at);
  const address = { kind: "connection", system: "print", settings: [], at } as const;
  return { steps: [step], outputs: [appended(step, address, optionsOf(flattened(definition.config), problems))] };
}

function eventPoints(from: SourceText, tags = ALL_TAGS): SourceText {
  return sql`SELECT time, ${tags} AS tags, description, ${LATENCY} AS detection_latency, severity FROM ${from}`;
}

/** Writes the events, their groups, and the events once more as members of those. */
function influx({ name, definition, instances, names }: Wiring, { settings, reader, problems }: Context): Sink {
  const at = placeOf(definition);
  const fallbacks = below(settings, "source.influx").filter(({ key }) => key === "serverName" || key === "portNumber");
  const layers = [...fallbacks, ...leaves(below(settings, "sink.influx")), ...flattened(definition.config)];
  const options = [...optionsFrom(INFLUX_DEFAULTS), ...optionsOf(layers, problems)];
  const grouping = reader.read(
    groupingSettings,
    mappingOf(below(settings, "eventGrouping.time"), at),
    "eventGrouping.time",
  );
  // A group must close when time moves on, though no event follows.
  const clocks = [...new Set(instances.map(({ source }) => source))]
    .filter(({ pace }) => pace !== "whole")
    .map(
      ({ view, time }) =>
        sql`SELECT NULL, NULL, NULL, CAST(${time} AS timestamp), NULL, NULL, NULL, NULL FROM ${ident(view)}`,
    );
  const args = { ...grouping, maxLateness: Math.max(...instances.map(({ delay }) => delay)) };
  const grouped = stepOf(names.take(`${name}_grouped`), eventsOf(instances, ...clocks), at, {
    name: "group_events",
    args,
    at,
  });
  const groups = ident(grouped.name);
  const members = sql`(SELECT group_id, inline(events) FROM ${groups})`;
  const events = sql`${eventPoints(sql`(${eventsOf(instances)})`)}
    UNION ALL ${eventPoints(members, sql`map_concat(${ALL_TAGS}, map('in_group', group_id))`)}`;
  const summaries = sql`SELECT start AS time, map('uid', group_id, 'endTime', concat(${nanos(ident("end"))}, 'i')) AS tags,
      event_count, mean_severity AS meanSeverity, mean_latency_ns AS meanDetectionLatency, mode_event_type AS modeEventType,
      concat('Group of ', event_count, ' events on ', size(array_distinct(events.stream)), ' streams, mostly ', mode_event_type)
        AS description
    FROM ${groups}`;
  const written = Object.entries({ events, event_groups: summaries }).map(([measurement, query]) => {
    const step = stepOf(names.take(`${name}_${measurement}`), query, at);
    const label = `${influxLabel(options)}/${measurement}`;
    const address = { kind: "connection", system: "influx", settings: [], label, at } as const;
    return { step, output: appended(step, address, [...options, ...optionsFrom({ measurement })]) };
  });
  return { steps: [grouped, ...written.map(({ step }) => step)], outputs: written.map(({ output }) => output) };
}

/** Its `config` is a job's output. */
function output({ name, definition, instances, names }: Wiring, { reader, problems }: Context): Sink {
  const step = stepOf(names.take(name), eventsOf(instances), placeOf(definition));
  const written = reader.read(outputSchema, definitionIn(definition.config, step.name, step.at), "the sink");
  const compiled = written && compileOutput(written, 0, { dialect: "spark", systemColumn: false }, problems);
  return { steps: [step], outputs: compiled ? [compiled] : [] };
}

export function compileSink(wiring: Wiring, context: Context): Sink {
  return { print, influx, output }[wiring.definition.type](wiring, context);
}
