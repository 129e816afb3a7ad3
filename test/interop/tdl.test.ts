import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Problems } from "../../src/diagnostics/problems.js";
import { parseProperties } from "../../src/manifest/tdl/properties.js";
import { op, task, taskFiles } from "../tdl/support.js";
import { PYTHON } from "./peers/install.js";
import { type Postgres, startPostgres } from "./peers/postgres.js";
import { KEYS, refusal, type S3, startS3 } from "./peers/s3.js";

const FOLDER = join(import.meta.dirname, "tdl");
const COPY = op("copy", "nop", "t");

test("a signals task gives what plain Python gives, and finds the walks, rides and stays that were made up", async () => {
  const job = task({ "commutes.ini": readFileSync(join(FOLDER, "commutes.ini")) });
  const python = (command) =>
    execFileSync(PYTHON, ["-B", join(FOLDER, "commutes.py"), command, job.cwd], { encoding: "utf8" });
  python("write");
  const { problems } = await job.run({ file: "commutes.ini", vars: { ZONE: "Europe/Berlin" } });
  expect(problems).toEqual([]);
  const { streams, labels, made, left } = JSON.parse(python("check"));
  const equal = (parts) => ({ records: expect.toSatisfy((count) => count > 50), parts, missing: [], surplus: [] });
  expect(streams).toEqual({ legs: equal(3), rides: equal(1), visits: equal(1), footfall: equal(1) });
  for (const mode of ["stop", "pedestrian", "bike", "car", "non_residential", "extremely_large"])
    expect(labels[mode][mode] / made[mode], mode).toBeGreaterThan(0.9);
  // Only the filters after the typing can drop these.
  expect(labels.jump.pedestrian).toBe(made.jump);
  expect([left.glitch, left.jump, left.stop]).toEqual([undefined, undefined, undefined]);
  expect(left.browse ?? 0).toBeLessThan(made.browse / 20);
});

describe("S3", () => {
  let s3: S3;
  beforeAll(async () => {
    s3 = await startS3();
  });
  afterAll(() => s3?.stop());

  async function onS3(...keys: string[]) {
    const logs = { "logs/day1": "a\n", "logs/day2/part": "b\nc", "logs/dusk": "d\n", "other/day1": "no\n" };
    const [bucket, way] = [await s3.bucket(logs), await s3.proxy()];
    const job = task(taskFiles({ t: [""] }, "copy", COPY, ...keys));
    const settings = {
      endpoint: way.endpoint,
      "access.key": KEYS.accessKeyId,
      "secret.key": KEYS.secretAccessKey,
      "retry.limit": "0",
    };
    const conf = Object.fromEntries(
      Object.entries(settings).map(([key, value]) => [`spark.hadoop.fs.s3a.${key}`, value]),
    );
    const options = { vars: { B: bucket.name }, conf: { ...conf, "firn.s3.cache.folder": join(job.cwd, "cache") } };
    const contents = async () =>
      Object.fromEntries(
        await Promise.all((await bucket.keys("out")).map(async (key) => [key, String(await bucket.get(key))])),
      );
    return { bucket, way, contents, error: () => job.error(options) };
  }

  test("s3: reads globs, and saves a folder once", async () => {
    const { contents, error } = await onS3(
      "ds.input.path.t=s3://{B}/logs/day[1],s3://{B}/logs/{dusk,dawn}",
      "ds.output.path=s3://{B}/out",
    );
    expect(await error()).toBeUndefined();
    expect(await error()).toMatchObject({ code: "output-exists" });
    expect(await contents()).toEqual({ "out/copy/_SUCCESS": "", "out/copy/part-00000": "a\nd\n" });
  });

  const DIRECT = ["ds.input.path.t=s3d://{B}/logs/day", "ds.output.path=s3d://{B}/out/", "ds.output.part_count.copy=4"];

  test("s3d: reads by prefix, and saves numbered objects once", async () => {
    const { way, contents, error } = await onS3(...DIRECT, "output.content.type=text/plain");
    expect(await error()).toBeUndefined();
    expect(await error()).toMatchObject({ code: "output-exists" });
    const saved = await contents();
    expect(Object.keys(saved)).toEqual([0, 1, 2, 3].map((part) => `out/copy.${part}`));
    expect(Object.values(saved).sort()).toEqual(["", "a\n", "b\n", "c\n"]);
    const starts = way.requests.filter(({ method, url }) => method === "POST" && /[?&]uploads/.test(url));
    expect(starts.map(({ headers }) => headers["content-type"])).toEqual(Array(4).fill("text/plain"));
  });

  test("s3d: leaves nothing of a save that fails", async () => {
    const { bucket, way, contents, error } = await onS3(...DIRECT);
    way.handle = ({ method, url }, forward) =>
      method === "POST" && /copy\.2\?.*uploadId/.test(url) ? refusal(403, "AccessDenied") : forward();
    expect(await error()).toMatchObject({ code: "access-denied" });
    expect([await contents(), await bucket.uploads()]).toEqual([{}, []]);
  });
});

describe("PostgreSQL", () => {
  let server: Postgres;
  beforeAll(async () => {
    server = await startPostgres();
  });
  afterAll(() => server?.stop());

  const connected = (sinks, tee, ...keys: string[]) => {
    const settings = {
      driver: "org.postgresql.Driver",
      url: server.jdbcUrl,
      user: server.user,
      password: server.password,
    };
    const both = ["input", "output"].flatMap((side) =>
      Object.entries(settings).map(([key, value]) => `${side}.jdbc.${key}=${value}`),
    );
    return task(taskFiles(sinks, tee, ...keys, ...both));
  };

  test("a query runs for each part, and its rows become lines", async () => {
    await server.query(`CREATE TABLE fares (part int, rider text, fare numeric, paid boolean, km float8, day date);
      INSERT INTO fares VALUES (0, 'a,"b"', 1.50, true, 4, '2024-05-01'), (1, NULL, 2, false, 2.5e-4, NULL),
        (2, '?', 1e30, NULL, NULL, NULL), (3, 'beyond', 0, NULL, NULL, NULL)`);
    const query = "ds.input.path.t=jdbc:SELECT * FROM fares WHERE part BETWEEN ? AND ? AND '?' <> '';";
    const rows = [
      '0,"a,""b""",1.50,true,4.0,2024-05-01',
      "1,null,2,false,2.5E-4,null",
      `2,?,1${"0".repeat(30)},null,null,null`,
    ];
    expect(await connected({ t: [""] }, "copy", COPY, query, "ds.input.part_count.t=2").saved()).toEqual({
      copy: rows,
    });
    expect(await connected({ t: [""] }, "copy", COPY, query).saved()).toEqual({ copy: rows.slice(0, 1) });
    const general = connected(
      { fares: [""] },
      "fares",
      op("x", "nop", "fares"),
      "ds.input.path=jdbc:SELECT part FROM public.",
    );
    expect(await general.saved()).toEqual({ fares: ["0", "1", "2", "3"] });
  });

  test("fields are inserted by position, all or none", async () => {
    await server.query(`CREATE TABLE trips (who text, km numeric, day date); INSERT INTO trips VALUES ('old', 0, NULL);
      CREATE TABLE counts (who text, n int)`);
    const keys = [
      COPY,
      op("pairs", "mapToPair", "t", { "key.columns": "t.who" }),
      op("counts", "countByKey", "pairs"),
      "ds.output.path=jdbc:\nds.output.path.copy=jdbc:public.trips\nds.output.columns.copy=a,_,b,c\noutput.jdbc.batch.size=2",
    ];
    const records = ["o'hara,x,1.5,2024-05-01", "o'hara,x,2,2024-05-02", '"b,c",x,3,2024-05-03'];
    const failed = await connected({ t: ["who", ...records, "d,x,far,2024-05-04"] }, "counts,copy", ...keys).error();
    expect(failed.message).toContain("far");
    await connected({ t: ["who", ...records] }, "counts,copy", ...keys).run({ file: "tasks.ini" });
    const lines = async (table) => (await server.query(`SELECT t::text FROM ${table} t ORDER BY 1`)).map(({ t }) => t);
    expect(await lines("trips")).toEqual([
      '("b,c",3,2024-05-03)',
      "(o'hara,1.5,2024-05-01)",
      "(o'hara,2,2024-05-02)",
      "(old,0,)",
    ]);
    expect(await lines("counts")).toEqual(['("b,c",1)', "(o'hara,2)"]);
  });
});

test("the grammar is that of java.util.Properties", () => {
  const marks = ["a", "é", "=", ":", " ", "\t", "\f", "\\", "\\", "\n", "\n", "\r", "\r\n", "#", "!", "t", "\\u0041"];
  let seed = 1;
  const next = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed;
  };
  const texts = Array.from({ length: 5000 }, () =>
    Array.from({ length: next() % 16 }, () => marks[next() % marks.length]).join(""),
  );
  const hex = (text) => Buffer.from(text).toString("hex");
  const input = texts.map((text) => `${hex(text)}\n`).join("");
  const answers = execFileSync("java", [join(FOLDER, "LoadProperties.java")], { input, encoding: "utf8" }).split("\n");
  const differing = texts.filter((text, index) => {
    const pairs = new Map(parseProperties(text, "t", new Problems()).map(({ key, value }) => [key, value]));
    pairs.delete("");
    return (
      [...pairs]
        .map(([key, value]) => `${hex(key)}=${hex(value)}`)
        .sort()
        .join() !== answers[index]
    );
  });
  expect(differing.slice(0, 12)).toEqual([]);
});
