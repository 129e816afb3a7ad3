import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { plan, test as runTests, validate } from "../../src/index.js";
import { firn, ROOT } from "../support/cli.js";
import { errorsOf } from "../support/streams.js";
import { brief, codes, flowOf, flowProject, nabFile, stamp, T0 } from "./support.js";

const NAB = { type: "nab", config: { location: "series" } };
const JUMP = { "series/a/b.csv": nabFile([20, 20, 20, 30]) };
const spikes = (config = { lag: 2 }, files = JUMP) =>
  flowProject({ ...files, "conf/flows.yaml": flowOf(NAB, "spike", config) });

test("the example prints its events and nothing else, and fills a table", async () => {
  const lake = flowProject();
  for (const name of ["conf", "series"])
    cpSync(join(ROOT, "examples/flows", name), join(lake.cwd, name), { recursive: true });
  const { code, stdout, stderr } = await firn(lake.cwd, ["run", "conf/flows.yaml", "--detector.mode.threshold", "50"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("conf/flows: succeeded")]);
  // 200 to 300 is 30 * 100 / (0.202 * 200), and as modes they are 20 and 30.
  expect(stdout.split("\n")).toEqual([
    'event_type=spike_events,stream=web/queue.csv description="Positive",detection_latency=0i,severity=74i 1772353800000000000',
    'event_type=spike_events,stream=web/cpu.csv description="Positive",detection_latency=0i,severity=100i 1772354100000000000',
    'event_type=mode_events,stream=web/queue.csv description="Mode changed from 200 to 300",detection_latency=0i,severity=18i 1772354400000000000',
    "",
  ]);
  expect(await lake.lines("select severity from lake.monitoring.events")).toEqual(["100", "18", "74"]);
});

describe("settings", () => {
  test("each layer wins over those before it", async () => {
    // Only a lag of 2 finds the spike.
    const lake = spikes(null, {
      ...JUMP,
      "conf/a.yaml": "detector: {spike: {lag: 9, threshold: 3}}\ncaching: {ttl: 1}",
      "conf/b.yml": "common: &common {lag: [7, 2]}\ndetector:\n  spike:\n    - *common\n    - influence: 0",
      "conf/c.yaml": "detector: {spike: {lag: 9",
      "conf/flows.yml": "detector.spike.lag: 9",
    });
    const first = await lake.run();
    expect([first.printed.map(brief), codes(first)]).toEqual([["spike a/b.csv 18 3"], ["yaml-syntax"]]);
    expect((await lake.run({ args: ["-Ddetector.spike.lag=9"] })).printed).toEqual([]);
    expect((await lake.run({ args: ["--detector.spike.lag", "2", "-Ddetector.spike.lag=9"] })).printed).toHaveLength(1);
    lake.write({ "conf/flows.yaml": flowOf(NAB, "spike", [{ influence: 1 }, { lag: 2 }]) });
    expect((await lake.run({ args: ["--detector.spike.lag=9"] })).printed).toHaveLength(1);
  });

  test("the usual flood rules can be changed, and give way to any other", async () => {
    const lake = spikes({ lag: 2, influence: 0 }, { "series/a/b.csv": nabFile([20, 20, 20, ...Array(9).fill(30)]) });
    const last = async (args) => (await lake.run({ args })).printed.map(brief).at(-1);
    expect(await last([])).toBe("bulk_spike a/b.csv 25 8");
    expect(await last(["--eventGrouping.frequentFilter.defaults.small.count=3"])).toBe("bulk_spike a/b.csv 25 6");
    const rule = Object.entries({ interval: 5, count: 1, cooldown: 9, severity: 60 });
    expect(await last(rule.map(([key, value]) => `--eventGrouping.frequentFilter.own.${key}=${value}`))).toBe(
      "bulk_spike a/b.csv 60 4",
    );
  });

  test("data that is slower than the purge time draws a warning", async () => {
    const { printed, problems } = await spikes({ lag: 2 }, { "series/a/b.csv": nabFile([20, 20, 20, 30], 300) }).run();
    expect([printed, problems]).toMatchObject([
      [],
      [{ code: "purged-stream", message: expect.stringMatching(/"a\/b.csv" are 300 s.* is 60 s/) }],
    ]);
  });

  test("all faults are told at once, with their lines", async () => {
    const lake = flowProject({
      "conf/z.yaml":
        "detector:\n  spik: {lag: 1}\n  mode: {maxHistory: 4}\neventGrouping.frequentFilter.few: {count: 1, interval: 1, cooldown: 1}",
      "conf/flows.yaml": `sources:
  a: {type: nabb}
  b: {type: influx}
  c: {type: latencyts, subtype: ping}
  d: {type: esmond, config: {serverName: "http://127.0.0.1:9"}}
  e: {type: influx, subtype: amp}
sinks: {out: {type: print}}
detectors:
  one:
    type: mode
    instances:
      - {source: [{name: d, datatype: simple}, {name: a}], sink: [{name: outt}]}
      - {source: [{name: d, datatype: histogram}], sink: [{name: out}]}
      - {source: [{name: d, datatype: icmp}], sink: [{name: out}]}
      - {source: [{name: d}], sink: [{name: out}]}
      - {source: [{name: f, datatype: nab}], sink: [{name: out}]}
      - {source: [], sink: [{name: out}]}
      - {source: [{name: e, datatype: icmp}], sink: [{name: out}]}
  two:
    type: changepoint
    instances:
      - {source: [{name: d, datatype: simple}], sink: [{name: out}], config: {maxHistory: 40}}
  three: {type: spikes, instances: []}`,
    });
    const { problems } = await validate("conf/flows.yaml", { cwd: lake.cwd, args: ["--lag", "3"] });
    expect(problems.map(({ line, severity, message }) => `${line} ${severity}: ${message}`)).toEqual([
      "undefined error: --lag is not a setting",
      '2 error: "type" cannot be "nabb"',
      '3 error: a source of the type influx needs "subtype"',
      '4 error: latencyts has no subtype "ping"',
      '6 error: the source needs "subscriptionName"',
      "12 warning: an instance reads only its first source",
      '12 error: there is no sink "outt"',
      "13 error: the datatype histogram has no value for a mode detector",
      '14 error: the source has no datatype "icmp"',
      '15 error: the source needs "datatype"',
      '16 error: there is no source "f"',
      '17 error: "source" cannot be empty',
      "22 error: the changepoint detector is not valid",
      '23 error: "type" cannot be "spikes"',
      '2 warning: the setting "detector.spik.lag" is ignored',
      '3 error: "maxHistory" cannot be "4"',
      '4 error: the flood rule "few" needs "severity"',
    ]);
  });

  test("a file of comments stands for the built-in flow, which plan shows without connecting", async () => {
    const lake = flowProject({
      "conf/flows.yaml": "# nothing\n",
      "conf/a.yaml": "source.influx: {serverName: 127.0.0.1, portNumber: 9}",
    });
    const planned = await plan("conf/flows.yaml", { cwd: lake.cwd });
    expect(codes(planned)).toEqual(["built-in-flow"]);
    const [{ views, outputs }] = planned.jobs;
    expect(
      views
        .flatMap(({ functions }) => functions)
        .join(" ")
        .replaceAll("detect_", ""),
    ).toBe("baseline changepoint distdiff loss loss mode spike group_events");
    expect(views.filter(({ columns }) => !columns)).toEqual([]);
    expect([views[0].address, outputs[0].address]).toEqual([
      "influx://127.0.0.1:9/amp",
      "influx://127.0.0.1:9/streamevmon/events",
    ]);
  });

  test("sources and sinks that no detector names are not opened, whatever their names", async () => {
    const { detectors } = flowOf(NAB, "spike", { lag: 2 });
    const odd = "it's a `b`.c";
    detectors.watch.instances[0].source[0].name = odd;
    const server = { serverName: "127.0.0.1", portNumber: 9 };
    const sources = {
      [odd]: NAB,
      out: { type: "nab", config: { location: "nowhere" } },
      live: { type: "influx", subtype: "amp", config: server },
    };
    const sinks = { out: { type: "print" }, db: { type: "influx", config: server } };
    const lake = flowProject({ ...JUMP, "conf/flows.yaml": { sources, sinks, detectors } });
    expect((await lake.run()).printed).toHaveLength(1);
  });
});

describe("files", () => {
  const lines = (...rows) =>
    `timestamp,value\r\n${rows.map(([second, value]) => `${stamp(second)},${value}`).join("\r\n")}`;

  test("nab is taken in order of time, or without windows in that of its lines", async () => {
    const files = {
      "series/x/a/b.csv": lines([0, 20], [3, '"30"'], [1, "20,"], [2, 20], [4, ""]),
      "series/README.md": '# a,b,c,d\nno,"data',
    };
    expect((await spikes({ lag: 2 }, files).run()).printed.map(brief)).toEqual(["spike a/b.csv 18 3"]);
    const unwindowed = await spikes({ lag: 1, influence: 1, useFlinkTimeWindow: false }, files).run();
    expect(unwindowed.printed).toEqual([expect.stringMatching(new RegExp(`"Negative".* ${T0 + 1}0{9}`))]);
  });

  test("a nab time is in UTC unless it has an offset", async () => {
    const rows = ["2024-03-01T08:00:00Z,20", '"2024-03-01 08:00:01",20', "2024-3-1 9:00:02+01,20"];
    const lake = spikes({ lag: 2 }, { "series/a/b.csv": `t,v\n${rows.join("\n")}\n2024-03-01 06:00:03.0-02:00,30` });
    expect((await lake.run()).printed.map(brief)).toEqual(["spike a/b.csv 18 3"]);
  });

  test.each([
    // DuckDB comes to this one when it has given many rows.
    ["yesterday,1", 60_000],
    [`${stamp(0)},high`, 1],
    [stamp(0), 1],
    [`${stamp(0)},1,2`, 1],
  ])("the nab line %s fails the run", async (line, before) => {
    const text = `timestamp,value\n${`${stamp(0)},1\n`.repeat(before)}\n${line}\n`;
    const result = await spikes({ lag: 2 }, { "series/a/b.csv": text }).attempt();
    expect(errorsOf(result)).toEqual([expect.stringMatching(`^malformed-record: .*b.csv has the line "${line}"`)]);
  });

  test("ampicmp numbers its streams as they appear, and filterLossy hides losses", async () => {
    const row = (name, second, value, rate = 0) => `${name}-wlg-ipv4,${T0 + second},${value},${rate}\n`;
    const source = { type: "latencyts", subtype: "ampicmp", config: { location: "ts", files: "a*" } };
    const lake = flowProject({
      "ts/deep/a1.series": row("zed", 0, 5) + row("akl", 0, 5) + row("akl", 1, 5, 0.1) + row("zed", 2, "", 1),
      "ts/b.series": row("other", 0, 5, 1),
      "conf/flows.yaml": flowOf(source, "loss", { consecutiveCount: 1, maxHistory: 4 }),
    });
    expect((await lake.run()).printed.map(brief)).toEqual(["loss 1 25 1", "loss 0 25 2"]);
    lake.write({ "conf/flows.yaml": flowOf(source, "loss", { consecutiveCount: 1 }, { filterLossy: true }) });
    expect((await lake.run()).printed).toEqual([]);
  });

  test("smokeping gives the median of its results, and is lossy with fewer than 20", async () => {
    const input = { name: "pings", dataset: "s", format: "latencyts", options: { subtype: "smokeping" } };
    const lake = flowProject({
      "s/a.series": `x,1,9,9,${[...Array(20).keys()].reverse()}\nx,2,9,9,1.0004,1.0007\nx,3,,20\n`,
      "job.yaml": {
        job: {
          inputs: [input],
          steps: [{ sequence: [{ name: "out", sql: "select value, lossy from pings order by time" }] }],
          outputs: [{ name: "out", print: {} }],
        },
      },
    });
    expect((await lake.run({ file: "job.yaml" })).printed).toEqual([
      '{"value":9.5,"lossy":false}',
      '{"value":1.001,"lossy":true}',
      '{"lossy":true}',
    ]);
  });
});

test("any input is a source, and a stream's detectors go on where they stopped", async () => {
  const config = { dataset: "inbox", format: "csv", isStream: true, schemaString: "host string, at timestamp, ms int" };
  const source = {
    type: "input",
    config: { ...config, stream: "concat(host, '--b--c--d')", time: "at", value: "ms * 2" },
  };
  const file = (...rows) => `host,at,ms\n${rows.map(([second, ms]) => `a,${stamp(second)},${ms}\n`).join("")}`;
  const lake = flowProject({
    "inbox/0.csv": file([0, 10], [1, 10], [3, 15]),
    "conf/flows.yaml": { ...flowOf(source, "spike", { lag: 2 }), streaming: { triggerMode: "AvailableNow" } },
  });
  expect((await lake.run()).printed).toEqual([]);
  lake.write({ "inbox/1.csv": file([2, 10], [80, 15]) });
  expect((await lake.run()).printed).toEqual([
    `destination=c,event_type=spike_events,measurement_type=a,source=b,stream=a--b--c--d,test=d description="Positive",detection_latency=0i,severity=18i ${T0 + 3}000000000`,
  ]);
  lake.write({ "inbox/2.csv": file([1, 99], [2, 99]) });
  expect((await lake.run()).problems).toMatchObject([
    { code: "late-rows", message: expect.stringContaining("2 late measurements") },
  ]);
});

test("firn test runs a flow on given rows, and reaches no server", async () => {
  const server = { serverName: "127.0.0.1", portNumber: 9 };
  const source = {
    type: "influx",
    subtype: "amp",
    config: { ...server, listenAddress: "127.0.0.1", subscriptionName: "s" },
  };
  const point = (median, second) => ({
    measurement: "data_amp_icmp",
    time: stamp(second),
    tags: { stream: "7" },
    fields: { median: `${median}`, loss: "0" },
  });
  const schema = "measurement string, time timestamp, tags map<string,string>, fields map<string,string>";
  const lake = flowProject({
    "conf/flows.yaml": flowOf(
      source,
      "spike",
      { lag: 2 },
      { datatype: "icmp", sink: { type: "influx", config: server } },
    ),
    "flow.test.yaml": {
      job: "conf/flows.yaml",
      tests: [
        {
          name: "a spike",
          given: { in: { schema, rows: [20, 20, 20, 30].map(point) } },
          expect: { outputs: { out_event_groups: [{ event_count: 1, meanSeverity: 18 }] } },
        },
      ],
    },
  });
  expect(await runTests([], { cwd: lake.cwd })).toMatchObject({ tests: [{ status: "passed" }] });
});
