import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { checkDepots } from "../../src/index.js";
import { firn } from "../support/cli.js";
import { project } from "../support/project.js";
import { errorsOf, startStream } from "../support/streams.js";
import { type Kafka, LOGIN, startKafka } from "./peers/kafka.js";

let kafka: Kafka;
beforeAll(async () => {
  kafka = await startKafka({ registry: true });
});
afterAll(() => kafka?.stop());

const TABLE = { name: "events", dataset: "dataos://lake:log/events" };
const NUMBERED = "id bigint, kind string, amount int";
const topicAt = (topic) => `dataos://bus:default/${topic}`;

function config(settings = {}) {
  const bus = { brokers: [kafka.address()], schemaRegistryUrl: kafka.registryUrl, ...settings };
  return { depots: { lake: { type: "folder", path: "lake" }, bus: { type: "kafka", ...bus } } };
}

function job(topic, { options = {}, ...input } = {}, rest = {}) {
  const events = { name: "events", dataset: topicAt(topic), format: "kafkajson", ...input };
  const inputs = [{ ...events, options: { startingOffsets: "earliest", ...options } }];
  return { job: { streaming: { triggerMode: "AvailableNow" }, inputs, outputs: [TABLE], ...rest } };
}

function lakeOf(...args: Parameters<typeof job>) {
  const lake = project({ "firn.yaml": config(), "job.yaml": job(...args) });
  return { ...lake, select: (columns, table = "events") => lake.lines(`select ${columns} from lake.log.${table}`) };
}

async function topicWith(topic, messages, config = {}) {
  await kafka.ask("create", { topic, config });
  await kafka.ask("produce", { topic, messages });
}

describe("reading", () => {
  test("a bounded read without a schema has Spark's columns, and gives the same on every run", async () => {
    const headers = [
      ["trace", "a,b"],
      ["trace", null],
    ];
    await topicWith("raw", [
      { key: "k", value: "é\n", headers, timestamp: 1_700_000_000_123 },
      { key: "", value: null, timestamp: 5 },
      { value: "", timestamp: 6 },
    ]);
    const lake = lakeOf("raw", { isStream: false });
    await lake.run();
    expect((await firn(lake.cwd, ["run", "job.yaml"])).code).toBe(0);
    const columns = "offset, hex(key), hex(value), topic, partition, timestamp, timestampType";
    expect(await lake.select(`${columns}, transform(headers, h -> concat_ws('=', h.key, string(h.value)))`)).toEqual([
      '0,6B,C3A90A,raw,0,2023-11-14 22:13:20.123,0,["trace=a,b","trace"]',
      "1,,NULL,raw,0,1970-01-01 00:00:00.005,0,NULL",
      "2,NULL,,raw,0,1970-01-01 00:00:00.006,0,NULL",
    ]);
    for (const [options, offsets] of [
      [{ startingOffsets: '{"raw": {"0": 1}}', endingOffsets: '{"raw": {"0": 2}}' }, ["1"]],
      [{ startingTimestamp: 1_800_000_000_000 }, []],
    ]) {
      lake.write({ "job.yaml": job("raw", { isStream: false, options }) });
      await lake.run();
      expect(await lake.select("offset")).toEqual(offsets);
    }
  });

  test("every codec, as librdkafka writes it and as the broker's Java code does", async () => {
    const codecs = ["gzip", "snappy", "lz4", "zstd"];
    const messages = Array.from({ length: 300 }, (_, id) => JSON.stringify({ id, kind: "x".repeat(500) }));
    await kafka.ask("create", { topic: "packed" });
    for (const codec of codecs) {
      await kafka.ask("produce", { topic: "packed", messages, config: { "compression.type": codec } });
      await topicWith(codec, messages, { "compression.type": codec });
    }
    const inputs = ["packed", ...codecs].map((name) => job(name, { name, schemaString: NUMBERED }).job.inputs[0]);
    const sql = inputs.map(({ name }) => `select * from ${name}`).join(" union all ");
    const lake = lakeOf("packed", {}, { inputs, steps: [{ sequence: [{ name: "events", sql }] }] });
    await lake.run();
    expect(await lake.select("count(*), sum(id), sum(length(kind))")).toEqual([`2400,${8 * 44_850},1200000`]);
  });

  test("only committed messages, also when an aborted transaction is longer than a fetch", async () => {
    const transact = (messages, end) => kafka.ask("transact", { topic: "deals", messages, end });
    await kafka.ask("create", { topic: "deals" });
    await transact(["no"], "abort");
    await transact(["a"], "commit");
    await transact(Array(30).fill("n".repeat(100_000)), "abort");
    await transact(["b"], "commit");
    await transact(["c"], "open");
    const lake = lakeOf("deals", { options: { maxOffsetsPerTrigger: 20 } });
    await lake.run();
    expect(await lake.select("string(value)")).toEqual(["a", "b"]);
    await transact(["d"], "commit");
    await expect
      .poll(() => lake.run().then(() => lake.select("string(value)")), { timeout: 60_000 })
      .toEqual([..."abcd"]);
  });

  test("the gaps of a compacted topic are no loss, even where a whole batch falls into one", async () => {
    const compacting = { "cleanup.policy": "compact", "segment.ms": "1", "min.cleanable.dirty.ratio": "0" };
    const repeated = Array.from({ length: 100 }, (_, index) => ({ key: "b", value: `b${index}`, timestamp: 1000 }));
    await topicWith("latest", [{ key: "a", value: "a", timestamp: 1000 }, ...repeated], compacting);
    // A later message closes the segment, which the broker may then clean.
    await kafka.ask("produce", { topic: "latest", messages: [{ key: "c", value: "c" }] });
    await expect.poll(() => kafka.ask("consume", { topic: "latest" }), { timeout: 60_000 }).toHaveLength(3);
    const lake = lakeOf("latest", { options: { maxOffsetsPerTrigger: 40 } });
    await lake.run();
    expect(await lake.select("string(value), offset")).toEqual(["a,0", "b99,100", "c,101"]);
  });

  test("a stream starts at the latest offsets by default, and remembers where that was", async () => {
    await topicWith("late", ["old"]);
    const lake = lakeOf("late", { options: { startingOffsets: undefined } });
    await lake.run();
    await kafka.ask("produce", { topic: "late", messages: ["new"] });
    await lake.run();
    expect(await lake.select("string(value)")).toEqual(["new"]);
    expect(errorsOf(await lake.attempt({ fullRefresh: true }))).toEqual([expect.stringMatching(/would empty/)]);
  });

  test("malformed messages follow the mode, or go to dead letters with their offsets", async () => {
    const deep = `{"a": ${"[".repeat(100_000)}${"]".repeat(100_000)}}`;
    const good = ' {"id": 9007199254740993}';
    await topicWith("mixed", [
      good,
      "{oops",
      '{"id": "x", "kind": "k"}',
      { value: null },
      { value: { hex: "ff" } },
      deep,
    ]);
    const read = (options, rest?) => lakeOf("mixed", { schemaString: NUMBERED, options }, rest);
    const kept = read({});
    expect((await kept.run()).problems).toMatchObject([{ code: "malformed-rows" }]);
    expect(await kept.select("__offset, id, kind, __tombstone")).toEqual([
      "0,9007199254740993,NULL,false",
      "1,NULL,NULL,false",
      "2,NULL,k,false",
      "3,NULL,NULL,true",
      "4,NULL,NULL,false",
      "5,NULL,NULL,false",
    ]);
    expect(errorsOf(await read({ mode: "FAILFAST" }).attempt())).toEqual([
      'malformed-record: offset 1 of partition 0 of "mixed": it is not a JSON object',
    ]);
    const outputs = [TABLE, { name: "dead", dataset: "dataos://lake:log/dead" }];
    const sorted = read({ deadLetters: "dead", maxOffsetsPerTrigger: 2 }, { outputs });
    expect((await firn(sorted.cwd, ["run", "job.yaml"])).code).toBe(0);
    expect(await sorted.select("__offset")).toEqual(["0", "3"]);
    expect(await sorted.select("offset, hex(substr(value, 1, 1)), error", "dead")).toEqual([
      "1,7B,it is not a JSON object",
      '2,7B,"id" is not of type bigint',
      "4,FF,it is not a JSON object",
      "5,7B,it nests too deeply",
    ]);
  });

  test("offsets that are gone stop the job, unless it is told to go on", async () => {
    await topicWith("short", ["a"]);
    const lake = lakeOf("short");
    const steps = [{ sequence: [{ name: "events", sql: "select count(distinct value) n from events" }] }];
    const rereads = lakeOf("short", {}, { steps, streaming: { triggerMode: "Once", outputMode: "complete" } });
    await lake.run();
    await kafka.ask("produce", { topic: "short", messages: ["b", "c", "d"] });
    await rereads.run();
    await kafka.ask("trim", { topic: "short", before: 3 });
    expect((await firn(lake.cwd, ["run", "job.yaml"])).stderr).toMatch(
      /offsets-gone.*partition 0 of "short" now begins at offset 3: 2 offsets from 1 on were removed/,
    );
    lake.write({ "job.yaml": job("short", { options: { failOnDataLoss: false } }) });
    expect((await lake.run()).problems).toMatchObject([{ code: "offsets-gone" }]);
    expect(await lake.select("string(value)")).toEqual(["a", "d"]);
    await kafka.ask("produce", { topic: "short", messages: ["e"] });
    expect(errorsOf(await rereads.attempt())).toEqual([expect.stringMatching(/^history-gone/)]);
    expect(await rereads.select("n")).toEqual(["4"]);
  });

  test("a topic that was made anew is noticed; by offsets is a load that ends", async () => {
    await topicWith("again", ["a", "b"]);
    const lake = lakeOf(
      "again",
      { incremental: { by: "offsets" } },
      { outputs: [{ ...TABLE, options: { saveMode: "append" } }] },
    );
    expect((await firn(lake.cwd, ["plan", "job.yaml"])).stdout).toContain("timestampType");
    await lake.run();
    await lake.run();
    expect(await lake.select("string(value)")).toEqual(["a", "b"]);
    expect((await firn(lake.cwd, ["state", "show", "job.yaml"])).stdout).toContain("offsets 2");
    await kafka.ask("drop", { topic: "again" });
    await topicWith("again", ["x", "y", "z"]);
    expect(errorsOf(await lake.attempt())).toEqual([expect.stringMatching(/^offsets-gone.*made again/)]);
  });

  test("TLS with a client certificate, SASL PLAIN, and SCRAM over TLS; and what is wrong with each", async () => {
    await topicWith("guarded", ["a"]);
    const attempt = (listener, settings, options = {}, topic = "guarded") => {
      const depots = config({ brokers: kafka.address(listener), ...settings });
      return project({ "firn.yaml": depots, "job.yaml": job(topic, { options }) }).attempt();
    };
    const trust = { "kafka.ssl.truststore.location": kafka.certificate };
    const scram = {
      "kafka.security.protocol": "SASL_SSL",
      "kafka.sasl.mechanism": "SCRAM-SHA-512",
      "kafka.sasl.jaas.config": `ScramLoginModule required username="${LOGIN.username}" password="${LOGIN.password}";`,
    };
    for (const result of [
      await attempt("SSL", { "ssl.certificate.location": kafka.certificate, "ssl.key.location": kafka.key }, trust),
      await attempt("SASL_PLAINTEXT", LOGIN),
      await attempt("SASL_SSL", {}, { ...scram, ...trust }),
    ]) {
      expect(result).toMatchObject({ problems: [], jobs: [{ outputs: [{ rows: 1 }] }] });
    }
    const wrong = await attempt("SASL_PLAINTEXT", { ...LOGIN, password: "not-the-password" });
    expect(errorsOf(wrong)).toEqual([expect.stringMatching(/^connection-refused.*authentication/i)]);
    const bus = { type: "kafka", brokers: kafka.address("SASL_PLAINTEXT"), ...LOGIN };
    const depots = { bus, shut: { ...bus, password: "not-the-password" } };
    expect(await checkDepots({ cwd: project({ "firn.yaml": { depots } }).cwd })).toMatchObject([
      { name: "bus", location: bus.brokers, status: "ok" },
      { name: "shut", error: { code: "connection-refused" } },
    ]);
    expect(JSON.stringify(wrong)).not.toContain("not-the-password");
    expect(errorsOf(await attempt("SASL_SSL", {}, scram))).toEqual([expect.stringMatching(/refused.*self.signed/)]);
    expect(errorsOf(await attempt("PLAINTEXT", {}, {}, "nowhere"))).toEqual([expect.stringMatching(/^missing-topic/)]);
  });
});

describe("the schema registry", () => {
  const record = (...fields) => ({ type: "record", name: "Sale", fields });
  const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });
  const common = [
    { name: "id", type: "long" },
    { name: "price", type: logical("bytes", "decimal", { precision: 30, scale: 4 }) },
    { name: "at", type: logical("long", "timestamp-micros") },
  ];

  test("each message is read with its writer's schema, exactly, across a change in mid-topic", async () => {
    const produce = (schema, ...records) =>
      kafka.ask("produce_avro", { topic: "sales", registry: kafka.registryUrl, schema, records });
    const values =
      "'price': Decimal('12345678901234567890123456.7891'), 'at': datetime(2031, 5, 8, 1, 2, 3, 456789, UTC)";
    await kafka.ask("create", { topic: "sales" });
    const before = record(...common, { name: "kg", type: "int" }, { name: "gone", type: "string" });
    await produce(before, `{'id': 2**63 - 1, ${values}, 'kg': 3, 'gone': 'x'}`);
    const after = record({ name: "shop", type: "string", default: "main" }, ...common, { name: "kg", type: "double" });
    await produce(after, `{'id': -2**63, ${values}, 'kg': 1.5, 'shop': 'east'}`);
    const broken = ["plain", { value: { hex: "0000001000" } }, { value: { hex: "000000000102" } }, { value: null }];
    await kafka.ask("produce", { topic: "sales", messages: broken });

    const outputs = [TABLE, { name: "dead", dataset: "dataos://lake:log/dead" }];
    const input = { format: "kafkaavro", schemaSubject: "sales-value", options: { deadLetters: "dead" } };
    const lake = lakeOf("sales", input, { outputs });
    expect(await firn(lake.cwd, ["run", "job.yaml"])).toMatchObject({ code: 0 });
    const exact = "12345678901234567890123456.7891,2031-05-08 01:02:03.456789";
    expect(await lake.select("__offset, id, price, at, kg, shop")).toEqual([
      `0,9223372036854775807,${exact},3.0,main`,
      `1,-9223372036854775808,${exact},1.5,east`,
      "5,NULL,NULL,NULL,NULL,NULL",
    ]);
    expect(await lake.select("offset, error", "dead")).toEqual([
      "2,it does not begin with a schema id",
      expect.stringMatching(/^3,the schema registry at .* has no schema 4096$/),
      "4,it does not fit schema 1: the data ends too early",
    ]);

    const old = lakeOf("sales", { format: "kafkaavro", schemaId: 1 });
    expect(errorsOf(await old.attempt())).toEqual(['schema-mismatch: schema 2 has "kg" as double, which is no int']);
    const unknown = lakeOf("sales", { format: "kafkaavro", schemaSubject: "nope" });
    expect(errorsOf(await unknown.attempt())).toEqual([expect.stringMatching(/^missing-schema.*"nope"/)]);
  });

  test("a schema may refer to others, and a registry that is down is an outage", async () => {
    const register = async (subject, schema, references = []) => {
      const body = JSON.stringify({ schema: JSON.stringify(schema), references });
      const request = { method: "POST", body, headers: { "content-type": "application/json" } };
      return (await (await fetch(`${kafka.registryUrl}/subjects/${subject}/versions`, request)).json()).id;
    };
    await register("place", { type: "record", name: "Place", fields: [{ name: "town", type: "string" }] });
    const references = [{ name: "Place", subject: "place", version: 1 }];
    const id = await register("visits-value", record({ name: "place", type: "Place" }), references);
    await topicWith("visits", [{ value: { hex: `${id.toString(16).padStart(10, "0")}06456c79` } }]);
    const lake = lakeOf("visits", { format: "kafkaavro", isStream: false });
    await lake.run();
    expect(await lake.select("place.town")).toEqual(["Ely"]);
    const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    lake.write({ "firn.yaml": config({ schemaRegistryUrl: `http://127.0.0.1:${server.address().port}` }) });
    expect(errorsOf(await lake.attempt())).toEqual([expect.stringMatching(/^connection: the schema registry/)]);
    lake.write({ "firn.yaml": config({ schemaRegistryUrl: `${kafka.registryUrl}/elsewhere` }) });
    expect(errorsOf(await lake.attempt())).toEqual([expect.stringMatching(/^connection-refused: .* its subjects/)]);
  });

  test("a stream's changed totals go to a topic", async () => {
    await topicWith("words", ["a", "b", "a"]);
    await kafka.ask("create", { topic: "counts" });
    const sql = "select string(value) key, string(count(*)) value from events where offset >= 0 group by 1";
    const lake = lakeOf(
      "words",
      { options: { maxOffsetsPerTrigger: 1 } },
      {
        streaming: { triggerMode: "AvailableNow", outputMode: "update" },
        steps: [{ sequence: [{ name: "counts", sql }] }],
        outputs: [
          {
            name: "counts",
            kafka: { brokers: kafka.address(), topic: "counts" },
            options: { compressionType: "snappy" },
          },
        ],
      },
    );
    expect(await lake.run()).toMatchObject({ problems: [], outputs: [{ address: "kafka:counts", rows: 3 }] });
    const sent = await kafka.ask("consume", { topic: "counts" });
    expect(sent.map(([, key, value]) => key + value)).toEqual(["a1", "b1", "a2"]);
  });

  test("Confluent's client reads what firn writes, as Avro and as JSON", async () => {
    for (const topic of ["avro-out", "json-out"]) await kafka.ask("create", { topic, partitions: 3 });
    await kafka.ask("create", { topic: "keyed", partitions: 3 });
    const keyed = [..."abcdef"].map((key) => ({ key, value: key }));
    await kafka.ask("produce", { topic: "keyed", messages: keyed, config: { partitioner: "murmur2" } });
    const sql = `select __key, 9223372036854775807 id, 1.50 price, date '2031-05-08' day, __key = 'f' __tombstone,
      array(named_struct('key', 'h', 'value', 'v')) __headers from (select explode(split('a b c d e f', ' ')) __key)`;
    const outputs = [
      { name: "live", dataset: topicAt("avro-out"), format: "kafkaavro", options: { compressionType: "gzip" } },
      {
        name: "sales",
        dataset: topicAt("json-out"),
        format: "kafkajson",
        options: { "kafka.compression.type": "lz4" },
      },
    ];
    const sequence = [
      { name: "sales", sql },
      { name: "live", sql: "select * from sales where __key = 'a'" },
    ];
    const lake = project({ "firn.yaml": config(), "job.yaml": { job: { steps: [{ sequence }], outputs } } });
    expect(await firn(lake.cwd, ["run", "job.yaml"])).toMatchObject({ code: 0 });
    const partitions = Object.fromEntries(
      (await kafka.ask("consume", { topic: "keyed" })).map(([at, key]) => [key, at]),
    );
    const headers = [["h", "v"]];
    expect(await kafka.ask("consume", { topic: "avro-out", registry: kafka.registryUrl })).toEqual([
      [
        partitions.a,
        "a",
        "{'id': 9223372036854775807, 'price': Decimal('1.50'), 'day': datetime.date(2031, 5, 8)}",
        headers,
      ],
    ]);
    const json = '{"id":9223372036854775807,"price":1.50,"day":"2031-05-08"}';
    expect((await kafka.ask("consume", { topic: "json-out" })).sort((a, b) => a[1].localeCompare(b[1]))).toEqual(
      [..."abcdef"].map((key) => [partitions[key], key, key === "f" ? null : json, headers]),
    );
  });
});

describe("every message is in the table once", () => {
  function counting(topic) {
    const steps = [
      { sequence: [{ name: "totals", sql: "select kind, count(*) n, sum(id) ids from events group by kind" }] },
    ];
    const outputs = [TABLE, { name: "totals", dataset: "dataos://lake:log/totals" }];
    const input = { schemaString: NUMBERED, options: { maxOffsetsPerTrigger: 500 } };
    return lakeOf(topic, input, {
      steps,
      outputs,
      streaming: { outputMode: "complete", checkpointLocation: "progress" },
    });
  }

  async function stopAndCount(lake, stream, count) {
    stream.child.kill("SIGTERM");
    expect(await stream.ended).toMatchObject({ code: 0 });
    const sum = (count * (count - 1)) / 2;
    expect(await lake.select("count(*), count(distinct id), sum(id)")).toEqual([`${count},${count},${sum}`]);
    expect(await lake.select("count(*), sum(n), sum(ids)", "totals")).toEqual([`7,${count},${sum}`]);
  }

  test("when the job is killed again and again, and partitions are added", async () => {
    await kafka.ask("create", { topic: "kills", partitions: 2 });
    await kafka.ask("numbered", { topic: "kills", start: 0, count: 9000, partitions: 2 });
    const lake = counting("kills");
    for (const share of [0.3, 0.6, 0.8, 0.9]) {
      const stream = startStream(lake.cwd);
      await stream.logs(/batch 2: 500 rows in \d+ ms, [\d,]+ messages behind/);
      await sleep(share * Number(/batch 2: .* in (\d+) ms/.exec(stream.seen.stderr)[1]));
      stream.child.kill("SIGKILL");
      await stream.ended;
    }
    const stream = startStream(lake.cwd);
    await stream.logs(/ 0 messages behind/);
    await kafka.ask("grow", { topic: "kills", partitions: 4 });
    await kafka.ask("numbered", { topic: "kills", start: 9000, count: 1000, partitions: 4 });
    await expect.poll(() => lake.select("count(*)"), { timeout: 120_000, interval: 500 }).toEqual(["10000"]);
    await stopAndCount(lake, stream, 10_000);
  });

  test("when the broker is killed", async () => {
    await kafka.ask("create", { topic: "outage", partitions: 2 });
    await kafka.ask("numbered", { topic: "outage", start: 0, count: 4000, partitions: 2 });
    const lake = counting("outage");
    const stream = startStream(lake.cwd);
    await stream.logs(/batch 2:/);
    await Promise.all([stream.logs(/cannot reach Kafka.*trying again in 500 ms/), kafka.kill()]);
    await kafka.start();
    await kafka.ask("numbered", { topic: "outage", start: 4000, count: 1000, partitions: 2 });
    await expect.poll(() => lake.select("count(*)"), { timeout: 120_000, interval: 500 }).toEqual(["5000"]);
    await stopAndCount(lake, stream, 5000);
  });
});
