import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { stringify } from "yaml";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { lakehouse, writeJob } from "../../support/lakehouse.js";
import { queryLines } from "../../support/project.js";
import { KEYS, type S3, startS3 } from "../peers/s3.js";

export let s3: S3;

beforeAll(async () => {
  s3 = await startS3();
});
afterAll(() => s3?.stop());

/** A project whose depot `lake` is a new bucket with `files`, behind a proxy. */
export async function world(files = {}, moreDepots = (_bucket: string) => ({})) {
  const [bucket, way, cwd] = [await s3.bucket(files), await s3.proxy(), temporaryFolder()];
  const depots = {
    lake: { type: "s3", bucket: bucket.name, endpoint: way.endpoint, region: "us-east-1", ...KEYS },
    ...moreDepots(bucket.name),
  };
  const lake = lakehouse(cwd, depots);
  const sparkConf = { "firn.s3.cache.folder": join(cwd, "cache"), "spark.hadoop.fs.s3a.retry.limit": "1" };
  writeFiles(cwd, { "firn.yaml": stringify({ depots, sparkConf }) });
  const filesJob = (path, query, { format = "parquet", ...options } = {}) => {
    const job = writeJob("lake.none.x", query, { saveMode: "overwrite", ...options });
    return { ...job, outputs: [{ ...job.outputs[0], dataset: `dataos://lake:none/${path}`, format }] };
  };
  return {
    ...lake,
    bucket,
    way,
    filesJob,
    /** The first error of writing files, if any. */
    save: (path, query, options = {}) => lake.errorOf(filesJob(path, query, options)),
    /** The sorted lines of a query on the files at `path`, which are called `t`. */
    async read(path, { format = "parquet", query = "SELECT * FROM t", ...input } = {}) {
      const inputs = [{ name: "t", dataset: `dataos://lake:none/${path}`, format, ...input }];
      const job = writeJob("lake.none.x", query, { inputs });
      const outputs = [{ name: "rows", dataset: join(cwd, "seen.parquet"), format: "parquet" }];
      const error = await lake.errorOf({ ...job, outputs });
      if (error) throw Object.assign(new Error(error.message), error);
      return (await queryLines(cwd, "SELECT * FROM t", { inputs: { t: "seen.parquet" } })).lines.sort();
    },
  };
}

export const isDownload = ({ method, url }) => method === "GET" && !url.includes("list-type");
export const isCompletion = ({ method, url }) => method === "POST" && url.includes("uploadId=");

/** True for the first `count` values that pass `test`. */
export function first(count: number, test) {
  let left = count;
  return (value) => test(value) && left-- > 0;
}
