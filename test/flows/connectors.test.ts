import { createServer } from "node:http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { escaped, parseLines } from "../../src/connections/influx/line-protocol.js";
import { listen } from "../support/ports.js";
import { NOW } from "../support/project.js";
import { errorsOf } from "../support/streams.js";
import { brief, flowOf, flowProject, T0 } from "./support.js";

describe("line protocol", () => {
  const parsed = (text) => parseLines(text, (time = "7") => BigInt(time));

  test("escapes, types, comments and a missing time", () => {
    const text = `# a=1 b=2\n\nmy\\ m,a\\=b=c\\,d\\ e,f=g s="x, y=\\"1\\"\n\\\\",n=-9007199254740993i,r=1.50,e=1e3,t=T,u=false 1709280000000000001\r\nm v=1`;
    expect(parsed(text)).toEqual({
      malformed: [],
      points: [
        {
          measurement: "my m",
          time: "1709280000000000001",
          tags: { "a=b": "c,d e", f: "g" },
          fields: { s: 'x, y="1"\n\\', n: "-9007199254740993", r: "1.5", e: "1000", t: "true", u: "false" },
        },
        { measurement: "m", time: "7", tags: {}, fields: { v: "1" } },
      ],
    });
  });

  test("a bad line costs no other", () => {
    const { points, malformed } = parsed("m\nm v=high 1\nm v=1 2\nm,a v=1");
    expect([points.length, malformed]).toEqual([1, ["m", "m v=high 1", "m,a v=1"]]);
  });

  test.each(["a\nb v=1", "a\\"])("the tag %j is refused", (tag) => expect(() => escaped(tag)).toThrow("cannot hold"));
});

describe("esmond, on a stand-in", () => {
  const BASE = "/esmond/perfsonar/archive/";
  const now = NOW.getTime() / 1000;

  async function archive(values) {
    const asked = [];
    const types = [
      {
        "event-type": "throughput",
        "base-uri": `${BASE}k/throughput/base`,
        summaries: [{ uri: `${BASE}k/throughput/averages/86400` }],
      },
      { "event-type": "failures", "base-uri": `${BASE}k/failures/base`, summaries: [] },
    ];
    const server = createServer((request, response) => {
      const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
      asked.push(request.url.slice(BASE.length));
      const within = ({ ts }) => ts >= searchParams.get("time-start") && ts <= searchParams.get("time-end");
      const own = values[pathname.slice(BASE.length + 2)] ?? [];
      response.end(
        typeof own === "string"
          ? own
          : JSON.stringify(pathname === BASE ? [{ "event-types": types }] : own.filter(within).slice(0, 1000)),
      );
    });
    onTestFinished(() => server.close().closeAllConnections());
    return {
      asked,
      settings: { serverName: `http://127.0.0.1:${await listen(server)}`, minimumTimeBetweenQueries: 0 },
    };
  }

  function copying(esmond) {
    const inputs = [{ name: "tests", esmond, incremental: { by: "offsets" } }];
    const sequence = [
      {
        name: "out",
        sql: "select event_type, count(*) n, sum(value) total, min(json) json from tests group by 1 order by 1",
      },
    ];
    return flowProject({
      "job.yaml": { job: { inputs, steps: [{ sequence }], outputs: [{ name: "out", print: {} }] } },
    });
  }

  test("a job pages through each stream, and goes on after its newest entry", async () => {
    const throughput = Array.from({ length: 1200 }, (_, index) => ({ ts: now - 2000 + index, val: 2 }));
    const { asked, settings } = await archive({
      "throughput/base": throughput,
      "failures/base": [{ ts: now - 9, val: { error: "no" } }],
    });
    const lake = copying({
      ...settings,
      eventType: "throughput,failures",
      toolName: "iperf3",
      fetchHistory: 1900,
      timeOffset: 5,
    });
    expect((await lake.run({ file: "job.yaml" })).printed.map((line) => JSON.parse(line))).toEqual([
      { event_type: "failures", n: 1, json: '{"error":"no"}' },
      { event_type: "throughput", n: 1105, total: 2210, json: "2" },
    ]);
    expect(asked[0]).toBe(`?time-start=${now - 86_405}&time-range=86400&tool-name=iperf3&event-type=throughput`);
    throughput.push({ ts: now - 700, val: 5 });
    expect((await lake.run({ file: "job.yaml" })).printed).toEqual([
      '{"event_type":"throughput","n":1,"total":5.0,"json":"5"}',
    ]);
    expect(lake.tree(".firn/journals/")).toEqual([]);
  });

  test("an answer that is no list fails the run", async () => {
    const { settings } = await archive({ "throughput/base": "<html>" });
    expect(errorsOf(await copying(settings).attempt({ file: "job.yaml" }))).toEqual([
      expect.stringMatching(/^refused: .* with a list/),
    ]);
  });

  test("a flow polls the streams in turn", async () => {
    const values = [0, 1, 2, 3, 90].map((second) => ({ ts: T0 + second, val: second < 3 ? 20 : 30 }));
    const { asked, settings } = await archive({ "throughput/averages/86400": values });
    const source = { type: "esmond", config: { ...settings, targetRefreshInterval: 0, fetchHistory: now - T0 } };
    const lake = flowProject({
      "conf/flows.yaml": {
        ...flowOf(source, "spike", { lag: 2 }, { datatype: "simple" }),
        streaming: { triggerMode: "Continuous" },
      },
    });
    const stop = new AbortController();
    const running = lake.run({ signal: stop.signal });
    await vi.waitUntil(() => asked.length > 6, { timeout: 60_000 }).finally(() => stop.abort());
    expect((await running).printed.map(brief)).toEqual([`spike ${BASE}k/throughput/averages/86400 18 3`]);
    const round = ["", "k/throughput/base", "k/throughput/averages/86400", "k/failures/base"];
    expect(asked.slice(0, 7).map((url) => url.split("?")[0])).toEqual([...round, ...round].slice(0, 7));
    expect(asked[6]).toContain(`time-start=${T0 + 91}&`);
  });
});
