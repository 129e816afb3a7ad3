import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { brief, flowOf, flowProject, nabFile, stamp, T0 } from "../flows/support.js";
import { startFirn } from "../support/cli.js";
import { errorsOf } from "../support/streams.js";
import { startInfluxdb } from "./peers/influxdb.js";

let influx: Awaited<ReturnType<typeof startInfluxdb>>;
beforeAll(async () => {
  influx = await startInfluxdb();
});
afterAll(() => influx?.stop());

const until = (check) => vi.waitUntil(check, { timeout: 120_000, interval: 50 });
const listening = () => ({ ...influx.settings, listenAddress: "127.0.0.1", subscriptionName: 'a "test"' });

function startFlow(lake) {
  const started = startFirn(lake.cwd, ["run", "conf/flows.yaml"]);
  onTestFinished(() => void started.child.kill("SIGKILL"));
  const logs = (pattern) =>
    until(
      () => pattern.exec(started.seen.stderr) ?? (started.child.exitCode !== null && expect.fail(started.seen.stderr)),
    );
  return { ...started, logs };
}

test("a job writes points, and a load reads each once, late ones too", async () => {
  const depots = { metrics: { type: "influx", ...influx.settings } };
  const sql = `select timestamp_micros(${T0}000001 + id) time, 'a b,=c' host, map('zone', 'x', 'empty', '') tags,
    9007199254740993 + id big, 0.5e0 part, 'say "\\\\"' note, id = 0 first from range(1500)`;
  const written = {
    name: "points",
    dataset: "dataos://metrics:plain/my points",
    options: { tagColumns: "host", createDatabase: true },
  };
  const read = { name: "points", dataset: "dataos://metrics:plain/my points", incremental: { by: "offsets" } };
  const lake = flowProject({
    "firn.yaml": { depots: { ...depots, lake: { type: "folder", path: "lake" } } },
    "write.yaml": { job: { steps: [{ sequence: [{ name: "points", sql }] }], outputs: [written] } },
    "read.yaml": {
      job: {
        inputs: [read],
        outputs: [{ name: "points", dataset: "dataos://lake:log/points", options: { saveMode: "append" } }],
      },
    },
  });
  await lake.run({ file: "write.yaml" });
  expect(await influx.query('SELECT host, zone, part, note, first FROM "my points" LIMIT 1', "plain")).toEqual([
    { time: T0, host: "a b,=c", zone: "x", part: 0.5, note: 'say "\\"', first: true },
  ]);
  await lake.run({ file: "read.yaml" });
  await influx.write("plain", [`my\\ points part=2 ${T0 - 100}`]);
  expect((await lake.run({ file: "read.yaml" })).inputs).toMatchObject([{ rows: 1 }]);
  expect((await lake.run({ file: "read.yaml" })).inputs).toMatchObject([{ rows: 0 }]);
  expect(
    await lake.lines(
      "select count(*), count(distinct time), min(fields.big), max(tags.host), max(time) from lake.log.points",
    ),
  ).toEqual([`1501,1501,9007199254740993,a b,=c,${stamp(0)}.0015`]);

  lake.write({ "firn.yaml": { depots: { metrics: { ...depots.metrics, password: "wrong-password" } } } });
  expect(errorsOf(await lake.attempt({ file: "write.yaml" }))).toEqual([expect.stringMatching(/^access-denied/)]);
});

test("the sink creates its database, and writes events, groups and members once however often it runs", async () => {
  const sink = { type: "influx", config: { user: "cuz", password: influx.settings.password } };
  const lake = flowProject({
    "conf/a.yaml": { source: { influx: { serverName: "127.0.0.1", portNumber: influx.settings.portNumber } } },
    "s/a b.csv": nabFile([20, 20, 20, 30]),
    "s/c.csv": nabFile([1000, 1000, 1000, 1000, 1055]),
    "s/d.csv": nabFile([1, 1, 1, 0], 20),
    "conf/flows.yaml": flowOf({ type: "nab", config: { location: "s" } }, "spike", { lag: 2 }, { sink }),
  });
  await lake.run();
  await lake.run();
  const groups = await influx.query("SELECT * FROM streamevmondefault.event_groups", "streamevmon");
  expect(groups).toMatchObject([
    {
      time: T0 + 3,
      endTime: `${T0 + 4}000000000i`,
      event_count: 2,
      meanSeverity: 17,
      meanDetectionLatency: 0,
      modeEventType: "spike_events",
    },
    { time: T0 + 60, event_count: 1, meanSeverity: 100 },
  ]);
  const events = await influx.query("SELECT * FROM events", "streamevmon");
  expect(
    events.map((one) => `${one.stream} ${one.severity} ${groups.findIndex(({ uid }) => uid === one.in_group)}`).sort(),
  ).toEqual([
    ...["s/a b.csv 18 -1", "s/a b.csv 18 0", "s/c.csv 16 -1", "s/c.csv 16 0", "s/d.csv 100 -1", "s/d.csv 100 1"],
  ]);
});

test("each subtype finds its streams and values in the history, a slice at a time", async () => {
  const amp2 = "source=akl,destination=wlg,dscp=Default,family=ipv4";
  const kinds = [
    ["amp", "icmp", "data_amp_icmp,stream=7 loss=0i,median=", "7"],
    ["amp", "dns", "data_amp_dns,stream=8 lossrate=0,rtt=", "8"],
    ["amp2", "latencydns", `latency,${amp2},test=dns,query=a.org rtt=`, "latency--akl--wlg--dns--Default--ipv4--a.org"],
    [
      "amp2",
      "pathlen",
      `pathlen,${amp2},test=traceroute,packet_size=60,random=False length=`,
      "pathlen--akl--wlg--traceroute--Default--ipv4--60--false",
    ],
    ["bigdata", "flow", "flow_statistics,type=flow_end flow_id=9i,ttfb=", "9"],
  ];
  const lake = flowProject();
  const flow = {
    sources: {},
    sinks: { out: { type: "print" } },
    detectors: {},
    streaming: { triggerMode: "AvailableNow" },
  };
  await influx.query(
    "CREATE DATABASE amp WITH NAME grafana; CREATE DATABASE nntsc WITH NAME nntscdefault; CREATE DATABASE bigdata",
  );
  for (const [subtype, datatype, line] of kinds) {
    const points = [
      [-1, 99],
      [0, 20],
      [1, 20],
      [2, 20],
      [3, 30],
      [80, 30],
    ].map(([second, value]) => `${line}${value} ${T0 + second}`);
    await influx.write({ amp: "nntsc", amp2: "amp" }[subtype] ?? subtype, points);
    flow.sources[subtype] = {
      type: "influx",
      subtype,
      config: { ...listening(), start: stamp(0), maxOffsetsPerTrigger: 4 },
    };
    flow.detectors[datatype] = {
      type: "spike",
      instances: [{ source: [{ name: subtype, datatype }], sink: [{ name: "out" }], config: { lag: 2 } }],
    };
  }
  lake.write({ "conf/flows.yaml": flow });
  const { printed, problems } = await lake.run();
  expect([printed.map(brief).sort(), problems]).toEqual([kinds.map((kind) => `spike ${kind[3]} 18 3`).sort(), []]);
});

test("a live flow that is killed again and again gives the events of an unbroken one", async () => {
  await influx.query("CREATE DATABASE live WITH NAME nntscdefault");
  const table = { type: "output", config: { dataset: "dataos://lake:log/events" } };
  const source = { type: "influx", subtype: "amp", config: { ...listening(), databaseName: "live", start: stamp(0) } };
  const flow = flowOf(
    source,
    "loss",
    { consecutiveCount: 2, lossCount: 0, maxHistory: 10 },
    { datatype: "icmp", sink: table },
  );
  flow.sinks.db = { type: "influx", config: { ...influx.settings, databaseName: "found" } };
  flow.detectors.watch.instances[0].sink.push({ name: "db" });
  const lake = flowProject({ "conf/flows.yaml": { ...flow, streaming: { triggerMode: "Continuous" } } });
  // Of every four points the last two are lossy, so a point that is lost or repeated changes the events.
  let count = 0;
  const points = (more) =>
    Array.from({ length: more }, () => `data_amp_icmp,stream=7 loss=${Number(count % 4 > 1)}i ${T0 + 20 * count++}`);
  const send = async (more) => {
    for (const point of points(more)) await influx.write("live", [point]);
  };

  await send(7);
  for (const batches of [1, 2]) {
    const running = startFlow(lake);
    const [, url] = await running.logs(/listens at (\S+)/);
    await send(9);
    await running.logs(new RegExp(`batch ${batches}:`));
    await send(5);
    // The database never gets these, so only the listener's own copy can save them.
    expect((await fetch(`${url}/write?precision=s`, { method: "POST", body: points(3).join("\n") })).status).toBe(204);
    running.child.kill("SIGKILL");
    await running.ended;
    await send(6);
  }
  const last = startFlow(lake);
  await last.logs(/listens at/);
  await send(8);
  // Only the subscription can bring a point from before the start.
  await until(async () => {
    await influx.write("live", [`data_amp_icmp,stream=7 loss=1i ${T0 - 5}`]);
    return /late-rows/.test(last.seen.stderr);
  });
  await influx.write("live", [`data_amp_icmp,stream=8 loss=0i ${T0 + 9000}`]);
  const expected = Array.from({ length: Math.floor(count / 4) }, (_, index) => T0 + 20 * (4 * index + 3));
  const grouped = () => influx.query("SELECT event_count FROM event_groups", "found").catch(() => []);
  await until(async () => (await grouped()).length >= expected.length);
  last.child.kill("SIGTERM");
  expect((await last.ended).code).toBe(0);

  expect(await lake.lines("select unix_seconds(time), severity from lake.log.events")).toEqual(
    expected.map((time) => `${time},20`),
  );
  expect(await grouped()).toEqual(expected.map((time) => ({ time: time - 20, event_count: 1 })));
  expect(await influx.query("SHOW SUBSCRIPTIONS")).toEqual([]);
});

test("the built-in flow finds a run of loss between the present and its end", async () => {
  await influx.query("CREATE DATABASE present WITH NAME grafana");
  const series = "latency,source=akl,destination=wlg,test=icmp,dscp=Default,family=ipv4,packet_size=84,random=false";
  const now = Math.floor(Date.now() / 1000);
  const losses = (from) => [0, 1, 2, 3, 4].map((second) => `${series} loss=1i ${from + second}`);
  await influx.write("present", losses(now - 50));
  const end = new Date((now + 1000) * 1000).toISOString();
  const source = {
    influx: { ...listening(), end, amp2: { databaseName: "present", password: influx.settings.password } },
  };
  const sink = { influx: { databaseName: "alarms", password: influx.settings.password } };
  const running = startFlow(flowProject({ "conf/flows.yaml": "# none\n", "conf/a.yaml": { source, sink } }));
  await running.logs(/batch 1:/);
  await influx.write(
    "present",
    [600, 1100].flatMap((ahead) => [...losses(now + ahead), `${series} rtt=5i ${now + ahead + 300}`]),
  );
  const written = () => influx.query("SELECT * FROM events", "alarms").catch(() => []);
  await until(async () => (await written()).length > 1);
  const event = { time: now + 604, severity: 16, detection_latency: 4e9, type: "consecutive_loss", destination: "wlg" };
  expect(await written()).toMatchObject([
    event,
    { ...event, stream: "latency--akl--wlg--icmp--Default--ipv4--84--false" },
  ]);
});
