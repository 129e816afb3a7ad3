import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { openCatalog } from "../../../src/tables/catalogs/registry.js";
import { temporaryFolder } from "../../support/folders.js";
import { lakehouse, sorted, writeJob } from "../../support/lakehouse.js";
import { httpProxy } from "../../support/proxies.js";
import { expectRows, firn, folderOf, inSpark, restUrl, sparkRows } from "./world.js";

const QUICK = { iceberg: { properties: { "commit.status-check.min-wait-ms": "1" } } };
const isCommit = ({ method, path }) => method === "POST" && /\/tables\/[^/]+$/.test(path);
const refusal = (status, message = "no") => ({ status, body: { error: { message, type: "Refused", code: status } } });
const count = (table, ending) =>
  readdirSync(folderOf(table), { recursive: true }).filter((file) => !/(^|\/)\./.test(file) && file.endsWith(ending))
    .length;

/** firn, reaching the real server through `handle`. */
async function through(handle = (_, forward) => forward(), settings = {}) {
  const { url, requests } = await httpProxy(restUrl, handle);
  const lake = lakehouse(temporaryFolder(), {
    rest: { path: "unused", catalog: { type: "rest", uri: url, ...settings } },
  });
  return { ...lake, url, requests, commits: () => requests.filter(isCommit) };
}

/** Only the first commit meets `fault`. */
function onFirstCommit(fault) {
  let seen = 0;
  return through((request, forward) => (isCommit(request) && seen++ === 0 ? fault(forward, request) : forward()));
}

let tables = 0;
async function tableWithOneRow() {
  const table = `rest.faults.t${tables++}`;
  await firn.write(table, "SELECT 1 AS id", QUICK);
  return table;
}

describe("the REST catalog", () => {
  test("a new table and its first snapshot are one commit, at the server's location", async () => {
    const lake = await through();
    const query = "SELECT 1 AS a, named_struct('x', 2) AS s, array(3) AS l";
    const { snapshotId } = await lake.write("rest.made.t", query);
    const [commit, ...more] = lake.commits();
    expect(more).toEqual([]);
    expect(JSON.parse(commit.body).requirements).toEqual([{ type: "assert-create" }]);
    expect(commit.body).toContain(`"snapshot-id":${snapshotId},`);
    expect(await sparkRows("SELECT string(snapshot_id) FROM rest.made.t.snapshots")).toEqual([[snapshotId]]);
    expect(count("rest.made.t", ".parquet")).toBe(1);
    await expectRows("rest.made.t", [[1, { x: 2 }, [3]]]);
  });

  test("files are written with the ids that the server assigns", async () => {
    const lake = await through(async ({ path, method }, forward) => {
      const reply = await forward();
      const isStaging = method === "POST" && path.endsWith("/tables");
      return isStaging
        ? { ...reply, body: reply.body.replace(/("(?:id|source-id|last-column-id)":)(\d)\b/g, "$1$20") }
        : reply;
    });
    await lake.write("rest.made.ids", "SELECT 1 AS a, 'x' AS b", { iceberg: { partitionSpec: [{ column: "b" }] } });
    expect(await sparkRows("SELECT value_counts FROM rest.made.ids.files")).toEqual([[{ 10: 1, 20: 1 }]]);
    await expectRows("rest.made.ids", [[1, "x"]]);
  });

  test("a first insert does not erase a concurrent one", async () => {
    await inSpark("CREATE NAMESPACE IF NOT EXISTS rest.made", "CREATE TABLE rest.made.empty (id int) USING iceberg");
    const lake = await onFirstCommit(async (forward) => {
      await inSpark("INSERT INTO rest.made.empty VALUES (1)");
      return forward();
    });
    await lake.write("rest.made.empty", "SELECT 2 AS id");
    expect(JSON.parse(lake.commits()[0].body).requirements).toEqual(
      expect.arrayContaining([
        { type: "assert-table-uuid", uuid: expect.any(String) },
        { type: "assert-ref-snapshot-id", ref: "main", "snapshot-id": null },
      ]),
    );
    await expectRows("rest.made.empty", [[1], [2]]);
  });

  test.each(["/tables", "/tables/t"])("another writer creates the table just before the POST to %s", async (ending) => {
    const table = `rest.race${ending.length}.t`;
    let rival: Promise<unknown>;
    const lake = await through(async ({ method, path }, forward) => {
      if (method === "POST" && path.endsWith(ending)) rival ??= firn.write(table, "SELECT 1 AS id");
      await rival;
      return forward();
    });
    await lake.write(table, "SELECT 2 AS id");
    await expectRows(table, [[1], [2]]);
  });

  test("a commit to another branch takes the sequence number", async () => {
    const table = await tableWithOneRow();
    const lake = await onFirstCommit(async (forward) => {
      await firn.write(table, "SELECT 3 AS id", { extraOptions: { branch: "side" } });
      return forward();
    });
    await lake.write(table, "SELECT 2 AS id");
    await expectRows(table, [[1], [2]]);
  });

  const applied = (reply) => (forward) => forward().then(() => reply);
  test.each([
    ...[500, 502, 503, 504].map((status) => [`answered ${status}`, applied(refusal(status))]),
    ["not answered", applied(undefined)],
    ["answered with half a body", applied({ body: '{"metadata":{' })],
    ["sent twice by a gateway", (forward) => forward().then(() => forward())],
  ])("a commit that is applied but %s succeeds once", async (_, fault) => {
    const table = await tableWithOneRow();
    const lake = await onFirstCommit(fault);
    await lake.write(table, "SELECT 2 AS id");
    expect(lake.commits()).toHaveLength(1);
    expect(await firn.rows(`SELECT * FROM ${table}`)).toEqual([[1], [2]]);
  });

  test("a commit that lands after firn gave up on it finds its files", async () => {
    const table = await tableWithOneRow();
    let deliver: () => Promise<unknown>;
    const lake = await onFirstCommit((forward) => {
      deliver = forward;
      return refusal(504);
    });
    expect(await lake.errorOf(writeJob(table, "SELECT 2 AS id"))).toMatchObject({ code: "commit-unknown" });
    expect(lake.commits()).toHaveLength(1);
    await deliver();
    await expectRows(table, [[1], [2]]);
  });

  test("a conflict that cannot be checked deletes nothing", async () => {
    const table = await tableWithOneRow();
    let isDown = false;
    const lake = await through(async (request, forward) => {
      if (isDown) return { ...refusal(503), headers: { "retry-after": "0.001" } };
      isDown = isCommit(request);
      return isDown ? forward().then(() => forward()) : forward();
    });
    expect(await lake.errorOf(writeJob(table, "SELECT 2 AS id"))).toMatchObject({ code: "commit-unknown" });
    await expectRows(table, [[1], [2]]);
  });

  test.each([
    [400, "catalog"],
    [403, "access-denied"],
    [302, "catalog"],
  ])("a commit refused with %i fails, and takes its files away", async (status, code) => {
    const table = await tableWithOneRow();
    const lake = await onFirstCommit((_, { path }) => ({ ...refusal(status), headers: { location: path } }));
    expect(await lake.errorOf(writeJob(table, "SELECT 2 AS id"))).toMatchObject({ code });
    expect([count(table, ".parquet"), count(table, ".avro")]).toEqual([1, 2]);
  });

  test("a throttled commit and a failed read are sent again", async () => {
    const table = await tableWithOneRow();
    const faults = { GET: [refusal(503), undefined], POST: [refusal(429)] };
    const lake = await through(({ method }, forward) =>
      faults[method].length > 0 ? faults[method].shift() : forward(),
    );
    await lake.write(table, "SELECT 2 AS id");
    expect(await firn.rows(`SELECT * FROM ${table}`)).toEqual([[1], [2]]);
  });

  test("uses the configured prefix and separator, and follows pages", async () => {
    const lake = await through(
      ({ path, method }, forward) => {
        if (path === "/v1/config?warehouse=w%201")
          return { body: { defaults: { prefix: "no" }, overrides: { prefix: "a/b%7Cc" } } };
        if (!path.startsWith("/v1/a/b%7Cc/")) return refusal(400, `no route ${path}`);
        const paged = method === "GET" && path.includes("pageToken") ? "&pageSize=1" : "";
        return forward({ path: path.replace("/a/b%7Cc", "") + paged });
      },
      { warehouse: "w 1" },
    );
    const names = ["paged.a", "paged.b+é", "paged.x.c", "paged.y.d"];
    for (const name of names) await lake.write(`rest.${name}`, "SELECT 1 AS id");
    expect(lake.commits().at(-1).path).toBe("/v1/a/b%7Cc/namespaces/paged%1Fy/tables/d");
    const catalog = await openCatalog({ kind: "rest", uri: lake.url, warehouse: "w 1" });
    const listed = await catalog.list(["paged"]);
    expect(listed.map(({ namespace, name }) => [...namespace, name].join("."))).toEqual(names);
    expect(lake.requests.filter(({ path }) => /pageToken=./.test(path)).length).toBeGreaterThanOrEqual(2);
    expect(await catalog.list(["absent"])).toEqual([]);
    expect(sorted((await sparkRows("SHOW TABLES IN rest.paged")).map(([, name]) => name))).toEqual(["a", "b+é"]);
  });

  test("a bearer token goes with every request, and into no error or property", async () => {
    const guard = ({ headers }, forward) =>
      headers.authorization === "Bearer right-token" ? forward() : refusal(401, `${headers.authorization} is unknown`);
    await (await through(guard, { token: "right-token" })).write("rest.auth.bearer", "SELECT 1 AS id");
    expect(JSON.stringify(await sparkRows("SHOW TBLPROPERTIES rest.auth.bearer"))).not.toContain("right-token");
    const error = await (await through(guard, { token: "wrong-token" })).errorOf(
      writeJob("rest.auth.bearer", "SELECT 2 AS id"),
    );
    expect(error).toMatchObject({ code: "access-denied", message: expect.stringContaining("Bearer *** is unknown") });
  });

  test("client credentials get a token, and another when it is revoked or about to expire", async () => {
    const issued = [];
    let [valid, seconds, refused] = [undefined, 3600, 0];
    const lake = await through(
      (request, forward) => {
        if (request.path === "/v1/oauth/tokens") {
          issued.push(Object.fromEntries(new URLSearchParams(request.body)));
          valid = `issued-${issued.length}`;
          return { body: { access_token: valid, token_type: "bearer", expires_in: seconds } };
        }
        if (isCommit(request) && issued.length === 1) [valid, seconds] = [undefined, 0.2];
        if (request.headers.authorization === `Bearer ${valid}`) return forward();
        refused++;
        return refusal(401);
      },
      { credential: "me:se:cr&et", scope: "PRINCIPAL_ROLE:ALL" },
    );
    await lake.write("rest.auth.oauth", "SELECT 1 AS id");
    const form = {
      grant_type: "client_credentials",
      client_id: "me",
      client_secret: "se:cr&et",
      scope: "PRINCIPAL_ROLE:ALL",
    };
    expect(issued).toEqual([form, form]);
    await sleep(200);
    seconds = 3600;
    expect(await lake.rows("SELECT * FROM rest.auth.oauth")).toEqual([[1]]);
    expect([issued.length, refused]).toEqual([3, 1]);
  });

  test("the token endpoint of Iceberg's own server accepts the request", async () => {
    const lake = await through(undefined, {
      credential: "someone:their-secret",
      oauth2ServerUri: `${restUrl}/v1/oauth/tokens`,
    });
    await lake.write("rest.auth.java", "SELECT 1 AS id");
    expect(lake.commits()[0].headers.authorization).toBe("Bearer client-credentials-token:sub=someone");
  });
});
