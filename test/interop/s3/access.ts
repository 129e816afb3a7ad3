import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { checkDepots } from "../../../src/api/depots.js";
import { firn } from "../../support/cli.js";
import { temporaryFolder } from "../../support/folders.js";
import { writeJob } from "../../support/lakehouse.js";
import { freePort } from "../../support/ports.js";
import { queryLines } from "../../support/project.js";
import { KEYS, refusal } from "../peers/s3.js";
import { s3, world } from "./world.js";

const PETS = { "pets.json": '{"id": 1}\n' };
const keysSeen = ({ requests }) => [...new Set(requests.map(({ key }) => key))];

async function linesAt(cwd, address, conf = {}) {
  const all = { "firn.s3.cache.folder": join(cwd, "cache"), ...conf };
  return (await queryLines(cwd, "SELECT * FROM t", { inputs: { t: address }, conf: all })).lines;
}

function setEnv(values) {
  for (const [name, value] of Object.entries(values)) {
    const before = process.env[name];
    vi.stubEnv(name, value);
    onTestFinished(() => void vi.stubEnv(name, before));
  }
}

describe("endpoints and keys", () => {
  test("two depots name one bucket at two endpoints, and a job copies between them", async () => {
    const [other, real] = [await s3.proxy(), await s3.bucket()];
    const lake = await world({}, (bucket) => ({
      far: { type: "s3", bucket, endpoint: other.endpoint, region: "eu-west-1", ...KEYS, accessKeyId: "AKIAOTHER" },
    }));
    other.handle = ({ url }, forward) => forward({ url: url.replace(lake.bucket.name, real.name) });
    await lake.write("lake.db.t", "SELECT 1 AS id");
    await lake.write("far.db.t", "SELECT id + 1 AS id FROM lake.db.t");
    expect(await Promise.all(["lake", "far"].map((depot) => lake.rows(`SELECT * FROM ${depot}.db.t`)))).toEqual([
      [[1]],
      [[2]],
    ]);
    expect([keysSeen(lake.way), keysSeen(other)]).toEqual([[KEYS.accessKeyId], ["AKIAOTHER"]]);
  });

  test("sparkConf serves URLs, a bucket's own settings win, and calls side by side keep theirs", async () => {
    const [bucket, cwd, ...ways] = [await s3.bucket(PETS), temporaryFolder(), await s3.proxy(), await s3.proxy()];
    const reads = ["s3a", "s3n"].map((scheme, at) =>
      linesAt(cwd, `${scheme}://${bucket.name}/pets.json`, {
        "spark.hadoop.fs.s3a.endpoint": ways[at].endpoint.replace("http://", ""),
        "spark.hadoop.fs.s3a.connection.ssl.enabled": "false",
        "spark.hadoop.fs.s3a.endpoint.region": "us-east-1",
        "spark.hadoop.fs.s3a.access.key": "AKIAGENERAL",
        "spark.hadoop.fs.s3a.secret.key": KEYS.secretAccessKey,
        [`spark.hadoop.fs.s3a.bucket.${bucket.name}.access.key`]: `AKIAOWN${at}`,
      }),
    );
    expect(await Promise.all(reads)).toEqual([["1"], ["1"]]);
    expect(ways.map(keysSeen)).toEqual([["AKIAOWN0"], ["AKIAOWN1"]]);
  });

  test("a depot resource takes the keys of its secret", async () => {
    const [bucket, way] = [await s3.bucket({ "landing/pets.json": PETS["pets.json"] }), await s3.proxy()];
    const cwd = temporaryFolder({
      "firn.yaml": `name: inbox
type: depot
depot:
  type: S3
  secrets: [{name: inbox-rw, allkeys: true}]
  s3: {bucket: ${bucket.name}, relativePath: landing, scheme: s3a, region: us-east-1, endpoint: "${way.endpoint}"}
---
name: inbox-rw
type: instance-secret
instance-secret: {acl: rw, data: {awsaccesskeyid: AKIARESOURCE, awssecretaccesskey: resource-secret}}`,
    });
    expect(await linesAt(cwd, "dataos://inbox:none/pets.json")).toEqual(["1"]);
    expect(keysSeen(way)).toEqual(["AKIARESOURCE"]);
  });

  test("without keys: a credentials file, and before that the environment", async () => {
    const [bucket, way] = [await s3.bucket(PETS), await s3.proxy()];
    const cwd = temporaryFolder({
      keys: "[default]\naws_access_key_id = AKIAFILE\naws_secret_access_key = file-secret",
    });
    const read = () => linesAt(cwd, `s3://${bucket.name}/pets.json`);
    setEnv({ AWS_ENDPOINT_URL: way.endpoint, AWS_REGION: "us-east-1", AWS_SHARED_CREDENTIALS_FILE: join(cwd, "keys") });
    expect(await read()).toEqual(["1"]);
    setEnv({ AWS_ACCESS_KEY_ID: "AKIAENV", AWS_SECRET_ACCESS_KEY: "env-secret" });
    expect(await read()).toEqual(["1"]);
    expect(keysSeen(way)).toEqual(["AKIAFILE", "AKIAENV"]);
  });

  test("an anonymous depot signs nothing, and sparkConf asks for encryption", async () => {
    const open = await s3.proxy();
    const lake = await world(PETS, (bucket) => ({
      open: { type: "s3", bucket, endpoint: open.endpoint, region: "us-east-1", anonymous: true },
    }));
    // Moto's objects are private.
    open.handle = ({ headers }, forward) => forward({ headers: { ...headers, authorization: "test" } });
    expect(await linesAt(lake.cwd, "dataos://open:none/pets.json")).toEqual(["1"]);
    expect(open.requests.filter(({ headers }) => headers.authorization)).toEqual([]);

    await lake.attempt(writeJob("lake.db.t", "SELECT 1 AS id"), {
      conf: { "spark.hadoop.fs.s3a.encryption.algorithm": "AES256" },
    });
    const puts = lake.way.requests.filter(({ method }) => method === "PUT");
    expect(new Set(puts.map(({ headers }) => headers["x-amz-server-side-encryption"]))).toEqual(new Set(["AES256"]));
  });

  test("errors name the location and the cause, and no secret", async () => {
    const endpoint = `http://127.0.0.1:${await freePort()}`;
    const lake = await world(PETS, () => ({
      down: { type: "s3", bucket: "b", endpoint, region: "us-east-1", ...KEYS },
      absent: { type: "s3", bucket: "absent", endpoint: s3.endpoint, region: "us-east-1", ...KEYS },
    }));
    const statuses = (await checkDepots({ cwd: lake.cwd })).map(({ status, error }) => error?.code ?? status);
    expect(statuses).toEqual(["missing-file", "connection", "ok"]);
    const expectError = (path, code, text) =>
      expect(linesAt(lake.cwd, `dataos://${path}`)).rejects.toMatchObject({
        code,
        message: expect.stringMatching(text),
      });
    await expectError("down:none/a.csv", "connection", /s3:\/\/b\/a.csv.*ECONNREFUSED/);
    await expectError("absent:none/a.csv", "missing-file", /s3:\/\/absent\/a.csv.*its bucket/);
    await expectError("lake:none/pet.json", "missing-file", /s3:\/\/bucket-\d+\/pet.json/);
    lake.way.handle = ({ method }) =>
      method === "HEAD" ? { status: 404 } : { status: 200, body: "<html><p>Hi</p></html>" };
    await expectError("lake:none/pets.json", "io", /not a whole S3 listing/);

    lake.way.handle = () => ({
      status: 403,
      body: refusal(403, "AccessDenied").body.replace("proxy", KEYS.secretAccessKey),
    });
    const { code, stdout, stderr } = await firn(lake.cwd, [
      "run",
      lake.jobFile(writeJob("lake.db.t", "SELECT 1 AS id")),
      "--json",
      "--debug",
    ]);
    expect([code, JSON.parse(stdout).problems[0].code]).toEqual([1, "access-denied"]);
    expect(stdout).toContain(`s3://${lake.bucket.name}/db/t/metadata`);
    expect(stdout + stderr).not.toMatch(/secret\+key|AKIATESTKEY|Warning/);
  });
});
