import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, test, vi } from "vitest";
import { Problems } from "../../src/diagnostics/problems.js";
import { loadPlan } from "../../src/manifest/load.js";
import { firn } from "../support/cli.js";
import { lines, op, savedIn, task, taskFiles } from "./support.js";

const base64 = (text: string) => Buffer.from(text).toString("base64");
const COPY = op("copy", "nop", "t");
const TRIPS = { t: ["rider,km", "ann,1", "bob,5"] };
const prefixed = (prefix: string, text: string) => text.replace(/^(?=.)/gm, `${prefix}.`);

afterEach(() => vi.unstubAllEnvs());

describe("the command line", () => {
  const files = taskFiles(
    TRIPS,
    "o",
    op("o", "exactMatch", "t", { "match.column": "t.rider", "match.values": "{WHO}" }),
  );

  test("takes variables from --var, then -V, then -v, and never from the environment", async () => {
    const saved = (options) => task({ ...files, "vars.properties": "WHO: ann" }).saved(options);
    expect(await saved({ args: ["--variablesFile=vars.properties"] })).toEqual({ o: ["ann,1"] });
    expect(await saved({ args: ["-v", "absent", "-V", base64("WHO=bob")] })).toEqual({ o: ["bob,5"] });
    expect(await saved({ args: ["-V", base64("WHO=bob")], vars: { WHO: "ann" } })).toEqual({ o: ["ann,1"] });
    vi.stubEnv("WHO", "ann");
    expect(await task(files).problems()).toEqual(["13 error unset-variable: the variable WHO is not set"]);
  });

  test("runs one of several tasks as One Ring's would", async () => {
    const both = prefixed("spark.a", files["tasks.ini"]) + prefixed("spark.b", "task.operations=x\n");
    const job = task({ ...files, "tasks.ini": both });
    expect(await job.problems()).toEqual(["15 error ambiguous-task: the file holds 2 tasks"]);
    expect(await job.problems({ args: ["-x", "spark.c"] })).toEqual([
      "1 error missing-key: the file has no key spark.c.task.operations",
    ]);
    const args = [
      "-l",
      "-c",
      "tasks.ini",
      "-x",
      "spark.a",
      "-V",
      base64("WHO=ann"),
      "-o",
      "there",
      "-S",
      "s",
      "--new",
      "1",
    ];
    const { code, stderr } = await firn(job.cwd, ["run", ...args]);
    expect([code, savedIn(join(job.cwd, "there"))]).toEqual([0, { o: ["ann,1"] }]);
    expect(stderr).toContain("--new is ignored");
  });

  test.each(["--config tasks.ini", "-l tasks.ini"])("finds the task in %s", async (words) => {
    const { cwd } = task(files);
    const { code } = await firn(cwd, ["run", "--var", "WHO=bob", ...words.split(" ")]);
    expect([code, savedIn(join(cwd, "out"))]).toEqual([0, { o: ["bob,5"] }]);
  });

  test("sets the memory, and refuses bad values", async () => {
    const job = task(files);
    const options = { variables: {}, workingFolder: job.cwd, args: ["-m", "2g"] };
    const plan = await loadPlan("tasks.ini", options, new Problems());
    expect(plan.workflows[0].entries[0].work.job.settings.driver.memoryBytes).toBe(2 ** 31);
    expect(await job.problems({ vars: { WHO: "" }, args: ["-m", "lots", "-V", "WHO=ann", "-x"] })).toEqual([
      "- error bad-usage: -x needs a value",
      '- error bad-usage: -m cannot be "lots"',
      "- error bad-usage: the value of -V is not UTF-8 text in Base64",
    ]);
  });
});

test("the JSON form", async () => {
  const json = {
    prefix: "spark.meta",
    sink: ["t"],
    tee: ["tagged"],
    op: [
      {
        name: "known",
        verb: "listMatch",
        inputs: {
          named: [
            { name: "source", value: "t" },
            { name: "values", value: "t" },
          ],
        },
        outputs: { positional: ["T"] },
        definitions: ["source", "values"].map((side) => ({ name: `${side}.match.column`, value: "t.rider" })),
      },
      {
        name: "tag",
        verb: "customColumn",
        inputs: { positional: ["T"] },
        outputs: { positional: ["tagged"] },
        definitions: [
          { name: "custom.column.value", value: "$HOME {TAG:x}" },
          { name: "custom.column.index", value: "0", useDefaults: true },
        ],
      },
    ],
    ds: [
      { name: "_default", input: { delimiter: ";" }, output: { path: "out" } },
      { name: "t", input: { path: "t.csv", columns: ["rider", "km"], partCount: 2 }, output: null },
    ],
  };
  const job = task({ "task.json": JSON.stringify(json, null, "\t"), "t.csv": "ann;1\n" });
  expect(await job.problems()).toEqual([]);
  expect(await job.saved()).toEqual({ tagged: ["ann;1;$HOME x"] });
});

describe("columns", () => {
  test("are traced upstream, and a line is split where its columns are first declared", async () => {
    const job = task(
      taskFiles(
        { raw: ["", "ann|1,5|x"] },
        "Sum,sum",
        op("t", "nop", "raw"),
        "ds.input.columns.t=rider,km,tag\nds.input.separator.t=|x",
        op("b", "arrangeColumns", "t", {}, { columns: "t._3_,t.km,t.rider" }),
        "ds.input.columns.b=rider,_",
        op("Sum", "arrangeColumns", "b", {}, { columns: "b.km,b.rider,b._3_" }),
        op(
          "sum",
          "timezone",
          "t",
          { "source.timestamp.column": "t.tag", "source.timestamp.format": "'x'" },
          { columns: "t.output_year_int" },
        ),
      ),
    );
    expect((await job.problems()).map((problem) => problem.replace(/^\d+ /, ""))).toEqual([
      "warning traced-column: b.km is taken to be field 2, which had that name upstream",
      "warning traced-column: t.output_year_int is taken to be the generated column _output_year_int",
    ]);
    expect(await job.saved()).toEqual({ Sum: ['"1,5",x,ann'], sum: ["1970"] });
  });

  test("may be declared for a wildcard, and names may be anything", async () => {
    const sinks = { "1/a`'": ["", "x,1"], "1/select": ["", "y,2"] };
    const sum = op(
      "o",
      "weightedSum",
      "1/*",
      { "count.col": "n`'", "value.col": "n`'", "payload.columns": "from" },
      { columns: "_payload_from,_total_value" },
    );
    await expect(task(taskFiles(sinks, "o", sum, "ds.input.columns.1/*=from,n`'")).saved()).resolves.toEqual({
      o: ["x,1.0", "y,4.0"],
    });
  });
});

test("validation reports every problem, on its line, and reads nothing", async () => {
  const numbered = [
    ["task.input.sink=t,far,spike,lost", 'error missing-key: the stream "lost" needs ds.input.path.lost'],
    [
      "task.operations=a,b,c,d,e,f,g,h,ghost,a",
      'error missing-key: the operation "ghost" has no key op.operation.ghost',
      'error bad-value: the operation "a" is listed twice',
    ],
    [
      "task.tee.output=a,b,c,dots,nothing",
      'error unknown-view: no sink or earlier operation gives a stream "nothing"',
      'error type-mismatch: "dots" holds points, which cannot be saved',
    ],
    ["ds.input.path.t=absent"],
    ["ds.input.path.far=hdfs:/data", "error unsupported: storage at hdfs:// is not supported"],
    ["ds.input.path.spike=aero:SELECT a FROM ns.set", "error unsupported: Aerospike (aero:) is not supported"],
    ["ds.input.columns.t=lat,lon"],
    ["ds.input.columns.far=a,a", 'error duplicate-column: ds.input.columns.far has "a" twice'],
    [
      "ds.input.part_count.t={PARTS}",
      "warning unset-variable: the variable PARTS is not set, so ds.input.part_count.t is ignored",
    ],
    ["ds.output.part_count.a=two", 'error bad-value: ds.output.part_count.a cannot be "two"'],
    ["ds.output.path=out"],
    ["ds.output.delimeter=,", "warning unknown-key: ds.output.delimeter has no effect"],
    ["op.operation.a=h4", 'error unsupported: the verb "h4" is not supported'],
    ["op.outputs.a=a"],
    ["op.operation.b=h3", 'error missing-key: the operation "b" needs op.definition.b.lon.column'],
    ["op.inputs.b=t"],
    ["op.outputs.b=b"],
    ["op.definition.b.lat.column=t.late", 'error unknown-column: the stream "t" has no column "late"'],
    ["op.definition.b.hash.level=16", 'error bad-value: op.definition.b.hash.level cannot be "16"'],
    ["op.definition.b.lon.colum=t.lon", "warning unknown-key: op.definition.b.lon.colum has no effect"],
    ["op.operation.c=timezone"],
    ["op.inputs.c=b"],
    ["op.outputs.c=c"],
    ["op.definition.c.source.timestamp.column=b.anything"],
    [
      "op.definition.c.source.timezone.default=Mars/Base",
      'error bad-value: op.definition.c.source.timezone.default cannot be "Mars/Base"',
    ],
    ["op.definition.c.destination.timezone.default={TZ}", "error unset-variable: the variable TZ is not set"],
    [
      "op.definition.c.source.timestamp.format=yyyy-bb",
      'error bad-pattern: the date pattern "yyyy-bb" has the unknown letter b',
    ],
    ["op.operation.d=countByKey"],
    ["op.inputs.d=far", 'error type-mismatch: countByKey takes pairs here, but "far" holds lines'],
    ["op.outputs.d=d,d2", "error bad-value: countByKey has 1 output, not 2"],
    ["op.operation.e=pointCsvSource"],
    ["op.inputs.e=t"],
    ["op.outputs.e=dots"],
    ["op.definition.e.lat.column=t.lat"],
    ["op.definition.e.lon.column=t._2_"],
    ["op.operation.f=proximityFilter", 'error unknown-column: the stream "dots" has no property "_radius"'],
    ["op.input.f.signals=dots"],
    ["op.input.f.pois=dots"],
    ["op.output.f.signals=f"],
    ["op.operation.g=arrangeColumns"],
    ["op.inputs.g=far"],
    ["op.outputs.g=t", 'error duplicate-stream: there is a stream "t" already'],
    ["op.operation.h=columnsMath"],
    ["op.inputs.h=t"],
    ["op.outputs.h=h"],
    ["op.definition.h.calc.columns=t.lat"],
    ["op.definition.h.calc.function=SUM"],
    [
      "ds.output.columns.h=far.a,_sum,t.lat",
      'error unknown-column: "far.a" is not a column of "t"',
      'error unknown-column: the operation "h" generates no column "_sum"',
    ],
    ["op.operation.unlisted=anything"],
    ["op.outputs.unlisted={UNSET}"],
    ["distcp.wrap=both"],
  ];
  const found = await task({ "tasks.ini": lines(...numbered.map(([line]) => line)) }).problems();
  expect(found).toEqual(
    numbered.flatMap(([, ...problems], index) => problems.map((problem) => `${index + 1} ${problem}`)),
  );
});

test.each(["task.input=t", "task.operations=$ITER{X},copy,$END"])("%s is of the later dialect", async (key) => {
  const job = task(taskFiles(TRIPS, "t", COPY, key));
  expect(await job.problems()).toEqual([expect.stringMatching(/^13 error unsupported: .* later dialect/)]);
});

describe("storage", () => {
  const names = (job) => job.tree("out/").map((name) => name.slice(4));

  test("a sink is any files, folders and globs", async () => {
    const files = taskFiles({ t: [""] }, "copy", COPY, "ds.input.path.t=file:{DIR}/logs/{eu,us}/day[12]*, deep");
    const data = {
      "logs/eu/day1.gz": gzipSync("a\r\nb"),
      "logs/us/day2": "\ufeffc\n",
      "logs/us/day3": "no\n",
      "logs/cn/day1": "no\n",
    };
    const job = task({
      ...files,
      ...data,
      "deep/x/k=v/part": "d\n",
      "deep/e": "e\n",
      "deep/_log/x": "no\n",
      "deep/.x": "no\n",
    });
    expect(await job.saved({ vars: { DIR: job.cwd } })).toEqual({ copy: ["a", "b", "c", "d", "e"] });
    expect(await job.error({ vars: { DIR: "/absent" } })).toMatchObject({ code: "missing-file", line: 12 });
  });

  test("hdfs: is for a cluster", async () => {
    const job = task(taskFiles(TRIPS, "copy", COPY, "ds.input.path=hdfs://127.0.0.1/in", "ds.output.path=hdfs:/out"));
    const codes = async (options) => (await job.problems(options)).map((problem) => /^\d+ (.*?):/.exec(problem)[1]);
    expect(await codes({})).toEqual(["error unsupported", "error unsupported"]);
    expect(await codes({ engine: "spark", remote: "sc://127.0.0.1:1" })).toEqual(["warning not-atomic"]);
  });

  test("a tee is a folder of so many parts", async () => {
    const none = op("none", "exactMatch", "t", { "match.column": "t.km", "match.values": "0" });
    const counts = ["ds.input.part_count.t=3", "ds.output.part_count.t=5", "ds.output.part_count.copy=2"];
    const job = task(taskFiles(TRIPS, "t,copy,none", COPY, none, ...counts, "ds.output.path.none=out/none.txt"));
    expect(await job.saved()).toEqual({ t: ["ann,1", "bob,5"], copy: ["ann,1", "bob,5"], "none.txt": [] });
    const folder = (name, parts) => [
      name,
      `${name}/_SUCCESS`,
      ...Array.from({ length: parts }, (_, index) => `${name}/part-0000${index}`),
    ];
    expect(names(job)).toEqual([...folder("copy", 2), ...folder("none.txt", 1), ...folder("t", 3)]);
    expect(readFileSync(join(job.cwd, "out/copy/part-00001"), "utf8")).toMatch(/^\w+,\d\n$/);
  });

  const split = op(
    "s",
    "splitByColumn",
    "t",
    { "split.column": "t.rider", "split.template": "{t.rider}" },
    { to: { template: "by/*" } },
  );

  test.each(["out/copy/notes", "out/copy", "out/by/bob/part-00000"])(
    "with %s there, nothing is saved",
    async (name) => {
      const job = task({ ...taskFiles(TRIPS, "t,by/*,copy", COPY, split), [name]: "mine" });
      const before = names(job);
      expect(await job.error()).toMatchObject({ code: "output-exists", hint: "remove it, or write somewhere else" });
      expect([names(job), readFileSync(join(job.cwd, name), "utf8")]).toEqual([before, "mine"]);
    },
  );

  test.each([["../../up"], [""], ["a", "a/b"]])("the split value %j cannot name a folder", async (...values) => {
    const job = task(taskFiles({ t: ["rider,km", ...values.map((value) => `${value},1`)] }, "by/*", split));
    expect(await job.error()).toMatchObject({ code: "unsafe-write" });
    expect([...job.tree("out"), ...job.tree("up")]).toEqual([]);
  });

  test("a split value is no file name, and cannot hide behind another stream", async () => {
    const odd = task(taskFiles({ t: ["rider,km", "a.txt.gz,1"] }, "by/*", split));
    expect(await odd.saved()).toEqual({ "by/a.txt.gz": ["a.txt.gz,1"] });
    const { message } = await task(taskFiles(TRIPS, "by/*", op("by/ann", "nop", "t"), split)).error();
    expect(message).toBe('the data gives by/* a stream "by/ann", but there is one of that name already');
  });

  test("the backslashes in a table's values are no escapes", async () => {
    const job = task(
      taskFiles({ t: ["path,json", String.raw`\\\\host,"a\\\"b"`] }, "t", COPY, "ds.output.path=iceberg:lake"),
    );
    await job.run({ file: "tasks.ini" });
    const swap = op("o", "arrangeColumns", "t", {}, { columns: "t._2_,t._1_" });
    job.write(taskFiles({ t: [""] }, "o", swap, "ds.input.path=iceberg:lake"));
    expect(await job.saved()).toEqual({ o: [String.raw`"a\""b",\\host`] });
  });

  test("a stream of a split that the data does not have is an error", async () => {
    const { message } = await task(taskFiles(TRIPS, "by/cy", split)).error();
    expect(message).toBe('there is no stream "by/cy": no record of by/* has its value');
  });

  test("a tee may be an Iceberg table, and a sink too", async () => {
    const keys = [
      op("p", "mapToPair", "t", { "key.columns": "t.rider" }),
      op("n", "countByKey", "p"),
      "ds.input.columns.n=trips",
    ];
    const paths = [
      "ds.output.path=dataos://lakehouse:geo",
      "ds.output.path.n=iceberg:tables/n",
      "output.table.mode={MODE:}",
    ];
    const job = task(taskFiles(TRIPS, "t,n", ...keys, ...paths));
    await job.run({ file: "tasks.ini" });
    expect((await job.error()).code).toMatch(/exists/);
    await job.run({ file: "tasks.ini", vars: { MODE: "append" } });
    expect(await job.lines("SELECT km, count(rider) FROM lakehouse.geo.t GROUP BY km")).toEqual(["1,2", "5,2"]);
    expect(await job.lines("SELECT DISTINCT trips, rider FROM n", { inputs: { n: "tables/n" } })).toEqual([
      "1,ann",
      "1,bob",
    ]);

    job.write({ "in/t": "cy,1,surplus\n" });
    expect((await job.error({ vars: { MODE: "overwrite" } })).message).toContain("does not have the table's 2 fields");
    job.write(taskFiles({ t: [""] }, "copy", COPY, "ds.input.path.t=dataos://lakehouse:geo/t"));
    expect(await job.saved()).toEqual({ copy: ["ann,1", "ann,1", "bob,5", "bob,5"] });
  });
});
