import { describe, expect, test } from "vitest";
import { firn } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { lakehouse, writeJob } from "../support/lakehouse.js";
import { freePort } from "../support/ports.js";
import { httpProxy } from "../support/proxies.js";

// What goes wrong before a real catalog is reached. The rest is in test/interop/iceberg.

const JOB = writeJob("own.db.t", "SELECT 1 AS id");
const lakeWith = (catalog) => lakehouse(temporaryFolder(), { own: { path: "lake", catalog } });
const standIn = async (handle) => (await httpProxy("", handle)).url;

describe("a catalog that cannot be used", () => {
  test.each([
    ["sql", "postgresql://me:hidden-word@127.0.0.1:PORT/db"],
    ["rest", "http://127.0.0.1:PORT"],
  ])("is a connection error when nothing listens for %s", async (type, uri) => {
    const lake = lakeWith({ type, uri: uri.replace("PORT", await freePort()), token: "hidden-word" });
    const { code, stdout, stderr } = await firn(lake.cwd, ["run", lake.jobFile(JOB), "--json", "--debug"]);
    expect(code).toBe(1);
    expect(JSON.parse(stdout).problems).toMatchObject([
      { code: "connection", message: expect.stringContaining("ECONNREFUSED") },
    ]);
    expect(stdout + stderr).not.toContain("hidden-word");
  });

  test.each([
    { type: "sql", uri: "mysql://me:hidden-word@127.0.0.1/db" },
    { type: "sql", uri: "postgresql://me:hidden/word@127.0.0.1/db" },
    { type: "rest", uri: "127.0.0.1:1" },
    { type: "rest", uri: "http://me:hidden-word@127.0.0.1:1" },
    { type: "rest", uri: "http://127.0.0.1:1", token: "hidden\nword" },
  ])("is refused for %j, which is not repeated", async (catalog) => {
    const error = await lakeWith(catalog).errorOf(JOB);
    expect(error.code).toBe("bad-option");
    expect(JSON.stringify(error)).not.toContain("hidden");
  });

  test("is not taken for an empty one when its URL is wrong", async () => {
    const uri = await standIn(() => ({ status: 404, body: "<html>" }));
    expect(await lakeWith({ type: "rest", uri }).errorOf(JOB)).toMatchObject({
      code: "catalog",
      hint: expect.stringContaining("before /v1"),
    });
  });

  test("says why it gave no token, without the secret", async () => {
    const uri = await standIn(({ body }) => ({
      status: 401,
      body: { error: "invalid_client", error_description: body },
    }));
    const error = await lakeWith({ type: "rest", uri, credential: "me:hidden word!" }).errorOf(JOB);
    expect(error.code).toBe("access-denied");
    expect(error.message).toContain("invalid_client: grant_type=client_credentials&client_secret=***&");
  });
});
