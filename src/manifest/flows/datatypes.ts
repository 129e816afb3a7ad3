import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";

/** One kind of measurement, as Spark SQL over its source's columns. */
export interface Datatype {
  /** Picks its rows; absent when it has them all. */
  readonly matches?: SourceText;
  readonly stream: SourceText;
  /** Absent when it has none. */
  readonly value?: SourceText;
  /** By default, when it has no value. */
  readonly lossy?: SourceText;
  /** Its measurement in InfluxDB. */
  readonly measurement?: string;
}

export type Datatypes = Readonly<Record<string, Datatype>>;

const NEVER = sql`false`;
const tag = (name: string): SourceText => sql`tags[${text(name)}]`;
const field = (name: string): SourceText => sql`CAST(fields[${text(name)}] AS double)`;
const isLost = (name: string): SourceText => sql`coalesce(${field(name)} > 0, true)`;

function point(measurement: string, stream: SourceText, value: string, lossy?: SourceText): Datatype {
  return { matches: sql`measurement = ${text(measurement)}`, stream, value: field(value), lossy, measurement };
}

const amp = (name: string, value: string, lossy?: SourceText): Datatype =>
  point(`data_amp_${name}`, tag("stream"), value, lossy);

export const AMP: Datatypes = {
  icmp: amp("icmp", "median", isLost("loss")),
  tcpping: amp("tcpping", "median", isLost("loss")),
  dns: amp("dns", "rtt", isLost("lossrate")),
  http: amp("http", "bytes"),
  traceroutepathlen: amp("traceroute_pathlen", "path_length", NEVER),
};

function amp2Stream(further: string): SourceText {
  const parts = ["source", "destination", "test", ...further.split(" ")].map((name) => {
    const value = sql`coalesce(${tag(name)}, '')`;
    return ["random", "caching", "direction"].includes(name) ? sql`lower(${value})` : value;
  });
  return sql`concat_ws('--', measurement, ${joined(parts)})`;
}

const amp2 = (measurement: string, value: string, further: string): Datatype =>
  point(measurement, amp2Stream(further), value);

const LATENCY_TAGS = Object.entries({
  icmp: "dscp family packet_size random",
  dns: "dscp family query",
  tcpping: "dscp family packet_size port random",
});

function latency(tests: typeof LATENCY_TAGS): Datatype {
  const cases = tests.map(([test, further]) => sql`WHEN ${text(test)} THEN ${amp2Stream(further)}`);
  const all = point("latency", sql`CASE ${tag("test")} ${joined(cases, " ")} END`, "rtt");
  return {
    ...all,
    matches: sql`measurement = 'latency' AND ${tag("test")} IN (${joined(tests.map(([test]) => text(test)))})`,
  };
}

export const AMP2: Datatypes = {
  ...Object.fromEntries(LATENCY_TAGS.map((test) => [`latency${test[0]}`, latency([test])])),
  latency: latency(LATENCY_TAGS),
  external: amp2("external", "value", "command"),
  fastping: amp2("fastping", "rtt", "dscp family packet_count packet_rate packet_size"),
  http: amp2("http", "bytes", "caching"),
  pathlen: amp2("pathlen", "length", "dscp family packet_size random"),
  sip: amp2("sip", "rtt", "dscp family uri"),
  throughput: amp2("throughput", "bytes", "direction dscp family protocol write_size"),
  traceroute: amp2("traceroute", "rtt", "dscp family hop packet_size random"),
  udpstream: amp2("udpstream", "rtt", "direction dscp family packet_count packet_size packet_spacing"),
  video: amp2("video", "playing_time", "requested_quality"),
};

export const BIGDATA: Datatypes = {
  flow: point("flow_statistics", sql`coalesce(fields['flow_id'], ${tag("flow_id")})`, "ttfb", NEVER),
};

function archived(eventTypes: string, value?: SourceText): Datatype {
  const names = eventTypes.split(/\s+/);
  return { matches: sql`event_type IN (${joined(names.map(text))})`, stream: sql`stream`, value, lossy: NEVER };
}

export const ESMOND: Datatypes = {
  simple: archived(
    `throughput packet-loss-rate packet-count-sent packet-count-lost packet-duplicates packet-reorders
     packet-retransmits time-error-estimates path-mtu`,
    sql`value`,
  ),
  histogram: archived("histogram-ttl histogram-owdelay"),
  href: archived("pscheduler-run-href"),
  failure: archived("failures"),
  packettrace: archived("packet-trace"),
  subinterval: archived("throughput-subintervals packet-retransmits-subintervals"),
};

export const series = (lossy = NEVER): Datatype => ({ stream: sql`stream`, value: sql`value`, lossy });
