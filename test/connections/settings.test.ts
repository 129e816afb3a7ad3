import { describe, expect, test } from "vitest";
import { numbered } from "../../src/connections/placeholders.js";
import { serverOf } from "../../src/connections/server.js";
import { checkDepots, plan, validate } from "../../src/index.js";
import { optionsFrom } from "../../src/plan/options.js";
import { firn } from "../support/cli.js";
import { freePort } from "../support/ports.js";
import { project } from "../support/project.js";

const URL = "jdbc:postgresql://127.0.0.1/shop";
const server = (settings) =>
  serverOf({ kind: "system", label: "db", system: "jdbc", settings: optionsFrom(settings) }, []);

describe("a connection's settings", () => {
  test("come from its URL and its keys, which win", () => {
    const url = "jdbc:mariadb://[::1]:3307/my%20shop?user=url-user&password=one#two%26&connectTimeout=500";
    expect(server({ url, username: "key-user" })).toMatchObject({
      system: "mysql",
      host: "::1",
      port: 3307,
      database: "my shop",
      user: "key-user",
      password: "one#two&",
      connectTimeoutMs: 500,
    });
  });

  test.each([
    ["", "prefer"],
    ["ssl=true", "verify-full"],
    ["ssl=true&sslmode=require", "require"],
    ["sslMode=VERIFY_IDENTITY", "verify-full"],
    ["useSSL=false", "disable"],
    ["useSSL=true&verifyServerCertificate=true", "verify-ca"],
    ["tls=skip-verify", "require"],
    ["sslrootcert=ca.pem", "verify-ca"],
  ])("%s means the TLS mode %s", (parameters, mode) => {
    expect(server({ url: `${URL}?${parameters}` }).tls.mode).toBe(mode);
  });

  test.each([
    ["jdbc:sqlserver://127.0.0.1;password=hidden-word", 'the database "sqlserver" is not supported'],
    ["jdbc:oracle:thin:me/hidden-word@127.0.0.1", 'the database "oracle" is not supported'],
    ["jdbc:postgresql://me:hidden-word/x@127.0.0.1", '"url" is not a database URL'],
    [`${URL}?trustCertificateKeyStoreUrl=file:x`, "the TLS setting trustCertificateKeyStoreUrl is not supported"],
    [`${URL}?sslmode=requir`, 'sslmode cannot be "requir"'],
    [`${URL}?serverTimezone=Asia/Tokyo`, "the connection setting serverTimezone is not supported"],
  ])("%s is refused", (url, message) => {
    expect(() => server({ url })).toThrow(expect.objectContaining({ message }));
  });
});

test("only a bare ? is a placeholder", () => {
  expect(numbered(`a ? '?' "?" E'\\'?' $x$?$x$ /* ? */ j ?? ? -- ?`, "postgresql")).toEqual({
    text: `a $1 '?' "?" E'\\'?' $x$?$x$ /* ? */ j ? $2 -- ?`,
    count: 2,
  });
  expect(numbered("? '\\'?' `?` # ?", "mysql").count).toBe(1);
});

describe("an output", () => {
  const withOutput = (output) =>
    project({
      "firn.yaml": { depots: { db: { type: "jdbc", url: URL }, lake: "./lake" } },
      "job.yaml": {
        name: "job",
        job: {
          steps: [{ sequence: [{ name: "rows", sql: "SELECT 1 AS id" }] }],
          outputs: [{ name: "rows", dataset: "dataos://db:public/rows", ...output }],
        },
      },
    });

  test.each([
    [{ options: { upsertKey: "id" } }, "bad-option"],
    [{ options: { upsertKeys: "id" }, dataset: "dataos://lake:a/b" }, "unsupported"],
    [{ options: { dbtable: "other" } }, "conflicting-keys"],
    [{ options: { query: "DELETE FROM rows" } }, "bad-option"],
    [{ options: { createTableOptions: "x" } }, "unsupported"],
    [{ format: "JDBCQuery" }, "missing-key"],
  ])("%j is refused without a connection", async (output, code) => {
    const { problems } = await validate("job.yaml", { cwd: withOutput(output).cwd });
    expect(problems).toContainEqual(expect.objectContaining({ severity: "error", code }));
  });

  test("with upsertKeys is planned as a merge", async () => {
    const planned = await plan("job.yaml", { cwd: withOutput({ options: { upsertKeys: "id" } }).cwd });
    expect(JSON.stringify(planned)).toContain('"operation":"merge"');
  });
});

describe("firn depots", () => {
  test("tries each depot, and fails if one does", async () => {
    const [host, port] = ["127.0.0.1", await freePort()];
    const depots = {
      catalog: { path: "./here", catalog: { type: "sql", uri: `postgresql://me:catalog-word@${host}:${port}/x` } },
      db: { type: "mysql", host, port, password: "mysql-word" },
      file: "./here/a.txt",
      here: "./here",
      later: "./later",
      lost: { type: "postgresql", host, port, password: { fromFile: "lost.txt" } },
      other: { type: "snowflake" },
      unset: "${NOT_SET_ANYWHERE}",
    };
    const { code, stdout } = await firn(project({ "firn.yaml": { depots }, "here/a.txt": "" }).cwd, [
      "depots",
      "--json",
    ]);
    const found = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(Object.fromEntries(found.map(({ name, status, error }) => [name, error?.code ?? status]))).toEqual({
      catalog: "connection",
      db: "connection",
      file: "io",
      here: "ok",
      later: "absent",
      lost: "missing-file",
      other: "untried",
      unset: "unset-variable",
    });
    expect(stdout).toContain("lost.txt");
    expect(stdout).not.toContain("-word");
    expect(code).toBe(1);
  });

  test("reads a resource's secret from a file beside the resource", async () => {
    const data = { password: { fromFile: "login.txt" } };
    const jdbc = { subprotocol: "postgresql", host: "127.0.0.1", port: await freePort(), database: "the-file-word" };
    const { cwd } = project({
      "firn.yaml": { depots: ["depots/db.yaml"] },
      "depots/db.yaml": { name: "db", type: "depot", depot: { type: "JDBC", jdbc, connectionSecret: [{ data }] } },
      "depots/login.txt": "the-file-word\n",
    });
    expect(await checkDepots({ cwd })).toMatchObject([
      { location: `postgresql://127.0.0.1:${jdbc.port}/***`, error: { code: "connection" } },
    ]);
  });
});
