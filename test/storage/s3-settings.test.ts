import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { validate } from "../../src/index.js";
import { assertReachable, storageFor } from "../../src/storage/router.js";
import { bucketSettings } from "../../src/storage/s3/settings.js";
import { workflow, writeJob } from "../support/lakehouse.js";
import { project } from "../support/project.js";

const settings = (conf, own?) =>
  bucketSettings(
    "pets",
    new Map(Object.entries(conf).map(([key, value]) => [`spark.hadoop.fs.s3a.${key}`, value])),
    own,
  );

beforeEach(() => void vi.stubEnv("AWS_ENDPOINT_URL", undefined).stubEnv("AWS_ENDPOINT_URL_S3", undefined));
afterEach(() => void vi.unstubAllEnvs());

test("a depot wins over the bucket's properties, and those over the general ones", () => {
  const conf = {
    endpoint: "all.test",
    "bucket.pets.endpoint": "pets.test",
    "access.key": "id-1",
    "secret.key": "key-1",
  };
  expect(settings(conf)).toMatchObject({
    endpoint: "https://pets.test",
    pathStyle: true,
    keys: { accessKeyId: "id-1" },
  });
  const own = { endpoint: "http://own.test:9000", pathStyle: false, keys: "anonymous" };
  expect(settings(conf, own)).toMatchObject(own);
  expect(settings({ endpoint: "s3.eu-west-1.amazonaws.com" })).toMatchObject({ pathStyle: false, keys: undefined });
});

test.each([
  [{ "access.key": "id-1" }, "missing-key"],
  [{ "access.key": "", "secret.key": "" }, "missing-key"],
  [{ endpoint: "ftp://files.test" }, "bad-option"],
  [{ "path.style.access": "yes" }, "bad-option"],
  [{ "retry.limit": "many" }, "bad-option"],
  [{ "encryption.algorithm": "SSE-C" }, "unsupported"],
  [{ "assumed.role.arn": "arn:aws:iam::1:role/x" }, "unsupported"],
])("%o is refused", (conf, code) => {
  expect(() => settings(conf)).toThrow(expect.objectContaining({ code }));
});

test("other stores, keys in a URL, and S3 without a session are refused", async () => {
  expect(() => assertReachable("gs://pets/a")).toThrow(expect.objectContaining({ code: "unsupported" }));
  expect(() => assertReachable("s3a://id:se/cret@pets/a")).toThrow("s3a://***@pets/a does not name a bucket");
  await expect(storageFor("s3://pets/a")).rejects.toThrow(/outside a storage session/);
});

test("validation finds a depot with half a pair of keys", async () => {
  const { cwd } = project({
    "firn.yaml": {
      depots: { lake: { type: "s3", bucket: "pets", endpoint: "http://127.0.0.1:9", accessKeyId: "id-1" } },
    },
    "job.yaml": workflow("pets", writeJob("lake.db.t", "SELECT 1 AS id")),
  });
  expect((await validate("job.yaml", { cwd })).problems).toMatchObject([{ code: "missing-key", file: "firn.yaml" }]);
});
