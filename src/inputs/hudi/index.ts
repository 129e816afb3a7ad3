import { failure, unsupported } from "../../diagnostics/errors.js";
import { optionsFrom } from "../../plan/options.js";
import { joinLocation } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo, Storage } from "../../storage/storage.js";
import { fileReader } from "../files/file-reader.js";
import { groupBy } from "../files/format.js";
import { parquet } from "../parquet/index.js";
import { readTimeline } from "./timeline.js";

/** `partition/fileId_writeToken_instant.parquet`. */
const BASE_FILE = /^(?:(.*)\/)?([^/_.][^/_]*)_[^/_]+_(\d+)\.parquet$/;
const NEWEST_TABLE_VERSION = 9;

/** Properties, each with the values that firn cannot read and what they mean. */
const REFUSED: readonly (readonly [string, (value: string) => boolean, string])[] = [
  ["hoodie.table.type", (value) => value !== "COPY_ON_WRITE", "merge-on-read"],
  ["hoodie.table.base.file.format", (value) => value !== "PARQUET", "not made of Parquet files"],
  ["hoodie.table.multiple.base.file.formats.enable", (value) => value === "true", "not made of Parquet files"],
  [
    "hoodie.datasource.write.drop.partition.columns",
    (value) => value === "true",
    "stored without its partition columns",
  ],
  ["hoodie.bootstrap.base.path", Boolean, "bootstrapped"],
  [
    "hoodie.table.version",
    (value) => Number(value) > NEWEST_TABLE_VERSION,
    `of a version above ${NEWEST_TABLE_VERSION}`,
  ],
];

async function checkTable(storage: Storage, table: string): Promise<void> {
  const location = joinLocation(table, ".hoodie/hoodie.properties");
  if (!(await storage.stat(location)))
    throw failure("missing-file", `there is no Hudi table at ${table}: it has no .hoodie/hoodie.properties`);
  const lines = Buffer.from(await storage.read(location))
    .toString()
    .matchAll(/^([\w.]+)\s*=\s*(.*?)\s*$/gm);
  for (const [, key, value = ""] of lines) {
    const refusal = REFUSED.find(([name, refuses]) => name === key && refuses(value))?.[2];
    if (refusal) throw unsupported(`the Hudi table ${table}, which is ${refusal},`);
  }
  if ((await storage.children(joinLocation(table, ".hoodie/.schema"))).length > 0) {
    throw unsupported(`the Hudi table ${table}, which has schema-on-read history,`);
  }
}

/** The newest committed file of each file group, newest first. */
async function currentFiles(table: string): Promise<FileInfo[]> {
  const storage = await storageFor(table);
  await checkTable(storage, table);
  const nameOf = ({ location }: FileInfo): string => location.slice(joinLocation(table, "").length);
  // The timeline is listed first, so that every write that it calls finished has all its files in the second list.
  const instants = (await storage.list(joinLocation(table, ".hoodie"))).filter((file) =>
    /^\.hoodie\/(timeline\/)?[^/]+$/.test(nameOf(file)),
  );
  const timeline = await readTimeline(instants, storage);
  const versions = (await storage.list(table)).flatMap((file) => {
    const [, partition = "", id, instant] = BASE_FILE.exec(nameOf(file)) ?? [];
    const group = `${partition}/${id}`;
    const current =
      instant && !partition.startsWith(".hoodie") && timeline.isCommitted(instant) && !timeline.replaced.has(group);
    return current ? [{ file, group, instant }] : [];
  });
  versions.sort((a, b) =>
    a.instant === b.instant ? b.file.modifiedMs - a.file.modifiedMs : a.instant < b.instant ? 1 : -1,
  );
  return groupBy(versions, ({ group }) => group).map(([newest]) => newest.file);
}

const ONLY_LATEST = { only: [], hint: "firn reads a Hudi table's latest snapshot" };

export const reader = fileReader({
  options: {
    "hoodie.datasource.query.type": { only: ["snapshot", "read_optimized"] },
    "as.of.instant": ONLY_LATEST,
    "hoodie.datasource.read.begin.instanttime": ONLY_LATEST,
    "hoodie.datasource.read.end.instanttime": ONLY_LATEST,
    "hoodie.datasource.read.paths": ONLY_LATEST,
    pathGlobFilter: ONLY_LATEST,
    modifiedBefore: ONLY_LATEST,
    modifiedAfter: ONLY_LATEST,
    "hoodie.metadata.enable": "harmless",
    "hoodie.enable.data.skipping": "harmless",
    mergeSchema: "harmless",
  },
  find: currentFiles,
  open: (files, reading) => parquet.open(files, { ...reading, options: optionsFrom({ mergeSchema: "true" }) }),
});
