import { afterAll, beforeAll, expect, test } from "vitest";
import { application, call, query, see, single, sorted, step } from "../application/support.js";
import { startMariadb } from "./peers/mariadb.js";
import { type Postgres, startPostgres } from "./peers/postgres.js";
import { KEYS, type S3, startS3 } from "./peers/s3.js";

let s3: S3;
let postgres: Postgres;
let mariadb: Awaited<ReturnType<typeof startMariadb>>;

beforeAll(async () => {
  [s3, postgres, mariadb] = await Promise.all([startS3(), startPostgres(), startMariadb()]);
});
afterAll(() => Promise.all([s3?.stop(), postgres?.stop(), mariadb?.stop()]));

test("the document, the data and a copy go through S3, with the keys that each step is given", async () => {
  const [bucket, way] = [await s3.bucket({ "in/a.csv": "1\n2\n" }), await s3.proxy()];
  const keys = { accessKeyId: "STEPKEY", secretAccessKey: "!{secretAccessKey}" };
  const at = (key) => `s3a://${bucket.name}/${key}`;
  const write = (id, dataFrame) =>
    call(id, "S3Steps.writeToPath", { dataFrame, path: at("out"), options: { format: "json" }, ...keys });
  const steps = [
    call("in", "S3Steps.readFromPath", { path: at("in"), options: { format: "csv" }, ...keys }),
    write("first", "@in"),
    call("old", "S3Steps.readFromPath", { path: `s3://${bucket.name}/out`, options: { format: "json" }, ...keys }),
    query("q", "SELECT 'new' AS word"),
    write("second", "@q"),
    see("x", "@old"),
    call("bucket", "S3Steps.createFileManager", { region: "us-east-1", bucket: bucket.name, ...keys }),
    call("disk", "HDFSSteps.createFileManager"),
    call("down", "FileManagerSteps.copy", {
      srcFS: "@bucket",
      srcPath: "/in/a.csv",
      destFS: "@disk",
      destPath: "a.csv",
    }),
    call("up", "FileManagerSteps.copy", {
      srcFS: "@disk",
      srcPath: "a.csv",
      destFS: "@bucket",
      destPath: "copy/b.csv",
    }),
  ];
  const stepPackages = ["com.acxiom.pipeline.steps", "com.acxiom.aws.steps"];
  await bucket.put("apps/app.json", JSON.stringify(single(steps, { stepPackages })));
  const app = application({});
  const conf = {
    "spark.hadoop.fs.s3a.endpoint": way.endpoint,
    "spark.hadoop.fs.s3a.endpoint.region": "us-east-1",
    "firn.s3.cache.folder": `${app.cwd}/cache`,
  };
  const loader = { applicationConfigurationLoader: "com.acxiom.aws.fs.S3FileManager", bucket: bucket.name };
  for (const where of [
    { applicationConfigPath: at("apps/app.json") },
    { applicationConfigPath: "apps/app.json", ...loader },
  ]) {
    const outcome = await app.run({ ...where, ...KEYS }, { file: "", conf });
    expect(sorted(outcome.seen.x)).toEqual(["_c0 string", "1", "2"]);
    expect(JSON.stringify(outcome)).not.toContain(KEYS.secretAccessKey);
  }
  const parts = await bucket.keys("out/part");
  expect(String(await Promise.all(parts.map(bucket.get)))).toBe('{"word":"new"}\n');
  expect(String(await bucket.get("copy/b.csv"))).toBe("1\n2\n");
  const signers = way.requests.map(({ url, key }) => `${url.includes("apps/") ? "document" : "step"} ${key}`);
  expect(new Set(signers)).toEqual(new Set([`document ${KEYS.accessKeyId}`, "step STEPKEY"]));
});

const SERVERS = {
  PostgreSQL: () => ({
    ...postgres,
    driver: "org.postgresql.Driver",
    lines: async (text) => (await postgres.query(text)).map((row) => Object.values(row).join()),
  }),
  MariaDB: () => ({ ...mariadb, driver: "com.mysql.cj.jdbc.Driver" }),
};

test.each(Object.keys(SERVERS))("each JDBC step reads and writes %s, also from a parallel fork", async (name) => {
  const { jdbcUrl: url, user, password, driver, lines } = SERVERS[name]();
  await lines("CREATE TABLE pets (id int, kind text)");
  await lines("INSERT INTO pets VALUES (1, 'cat'), (2, 'hen'), (3, 'dog')");
  const login = { user, password: "!pass", driver };
  const steps = [
    call("all", "JDBCSteps.readWithJDBCOptions", { jdbcOptions: { url, dbtable: "pets", ...login } }),
    call("some", "JDBCSteps.readWithProperties", {
      url,
      table: "pets",
      predicates: ["id < 3", "id = 2"],
      connectionProperties: login,
    }),
    call("one", "JDBCSteps.readWithStepOptions", {
      jDBCStepsOptions: { url, table: "(SELECT * FROM pets WHERE id = 1) AS t", readerOptions: { options: login } },
    }),
    call("over", "JDBCSteps.writeWithProperties", {
      dataFrame: "@one",
      url,
      table: "pets",
      connectionProperties: login,
    }),
    see("before", "@all"),
    see("predicates", "@some"),
    step("each", "fork", { forkByValues: [1, 2, 3], forkMethod: "parallel" }),
    call("own", "DataSteps.applyFilter", { dataFrame: "@all", expression: "id = @{each}" }),
    call("add", "JDBCSteps.writeWithJDBCOptions", {
      dataFrame: "@own",
      jdbcOptions: { url, dbtable: "copies", ...login },
      saveMode: "Append",
    }),
    step("j", "join"),
    call("refused", "JDBCSteps.writeWithStepOptions", {
      dataFrame: "@all",
      jDBCStepsOptions: { url, table: "copies", writerOptions: { saveMode: "error", options: login } },
    }),
  ];
  const outcome = await application(single(steps)).attempt({ pass: password });
  expect(outcome.errors).toMatchObject([{ code: "already-exists" }]);
  expect(sorted(outcome.seen.before)).toEqual(["id int, kind string", "1,cat", "2,hen", "3,dog"]);
  expect(sorted(outcome.seen.predicates)).toEqual(["id int, kind string", "1,cat", "2,hen", "2,hen"]);
  expect(await lines("SELECT * FROM pets")).toEqual(["1,cat"]);
  expect(await lines("SELECT id FROM copies ORDER BY id")).toEqual(["1", "2", "3"]);
  expect(outcome.jobs[0].outputs.map(({ address, rows }) => `${address} ${rows}`)).toEqual([
    "jdbc:pets 1",
    ...Array(3).fill("jdbc:copies 1"),
  ]);
  expect(JSON.stringify(outcome)).not.toContain(password);
});
