import { type Field, STRING, sameName } from "../../data/types.js";
import { emptyQuery, type Source } from "../../database/source.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import type { Problems } from "../../diagnostics/problems.js";
import { FILE_NAME } from "../../dialect/contract.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import { optionErrors } from "../../plan/option-rules.js";
import type { FileInfo } from "../../storage/storage.js";
import type { Dataset, Reader } from "../reader.js";
import { localPaths } from "./bytes.js";
import { DISCOVERY_OPTIONS, discover, type FoundFile } from "./discover.js";
import { fileNameSql } from "./file-names.js";
import { type Contents, type FileFormat, type Group, groupBy } from "./format.js";
import { newFiles } from "./new-files.js";
import { type Partitions, partitionsOf } from "./partitions.js";

/** Prepares each file once, however many scans ask for it. */
function preparer(contents: Contents): (files: readonly FileInfo[]) => Promise<[Group, FileInfo[]][]> {
  const asked = new Map<string, Promise<void>>();
  const groups = new Map<string, Group>();
  return async (files) => {
    const fresh = files.filter(({ location }) => !asked.has(location));
    if (fresh.length > 0) {
      // Remote files are fetched side by side, though most formats then take them one by one.
      const preparing = localPaths(fresh)
        .then(() => contents.prepare(fresh))
        .then((prepared) => {
          for (const group of prepared) for (const { location } of group.files) groups.set(location, group);
        });
      for (const { location } of fresh) asked.set(location, preparing);
    }
    await Promise.all(new Set(files.map(({ location }) => asked.get(location))));
    return groupBy(files, ({ location }) => groups.get(location)).flatMap((members) => {
      const group = groups.get(members[0].location);
      return group ? [[group, members]] : [];
    });
  };
}

function sourceOf(files: readonly FileInfo[], contents: Contents, partitions: Partitions): Source {
  const partitionIndex = ({ name }: Field): number =>
    partitions.columns.findIndex((other) => sameName(other.name, name));
  // As in Spark, a column that is in both keeps its place, and the folder's name gives its value.
  const columns = [
    ...contents.columns.map((column) => partitions.columns[partitionIndex(column)] ?? column),
    ...partitions.columns.filter(({ name }) => !contents.columns.some((other) => sameName(other.name, name))),
  ];
  const prepare = preparer(contents);
  const read = new Set<string>();
  const source = (named: readonly Field[]): Source => ({
    columns: [...columns, ...named],
    costly: contents.costly,
    async scan(filter) {
      const wanted = filter.kind === "false" ? [] : files.filter((file) => partitions.mayMatch(file, filter));
      for (const { location } of wanted) read.add(location);
      const queries = (await prepare(wanted)).map(([group, members]) => {
        const folderValues = partitions.values(members, slot(contents.columns.length));
        const values = columns.map((column, index) => folderValues[partitionIndex(column)] ?? slot(index));
        if (named.length > 0) values.push(fileNameSql(members, slot(contents.columns.length)));
        return `SELECT ${values.join(", ")} FROM (${group.select(members)}) AS files${slots([...contents.columns, 0])}`;
      });
      return queries.join("\nUNION ALL ") || emptyQuery([...columns, ...named]);
    },
    statistics: () => ({ filesRead: read.size, filesSkipped: files.length - read.size }),
  });
  return { ...source([]), withFileName: () => source([{ name: FILE_NAME, type: STRING }]) };
}

/** Exactly these files as a source. */
async function openFiles(
  format: FileFormat,
  files: readonly FoundFile[],
  { place, options, schema }: Dataset,
  workspace: Workspace,
): Promise<Source> {
  const partitions = await partitionsOf(files, schema, options, workspace);
  const inFiles = schema?.filter(({ name }) => !partitions.columns.some((other) => sameName(other.name, name)));
  const contents: Contents =
    files.length > 0
      ? await format.open(files, { options, schema: inFiles, workspace })
      : { columns: inFiles ?? [], costly: false, prepare: async () => [] };
  if (contents.columns.length + partitions.columns.length === 0) {
    const hint = "give the input a schema, so that it can be read as no rows";
    throw files.length > 0
      ? failure("empty-file", `${place.label} holds nothing that shows its columns`, { hint })
      : failure("missing-file", `${place.label} holds no data files`, { hint });
  }
  return sourceOf(files, contents, partitions);
}

function withoutRows({ columns, withFileName }: Source): Source {
  const scan = async (): Promise<string> => emptyQuery(columns);
  return { columns, costly: false, scan, withFileName: withFileName && (() => withoutRows(withFileName())) };
}

export function fileReader(format: FileFormat): Reader {
  const errorsOf = (dataset: Dataset, problems: Problems): ReturnType<typeof optionErrors> =>
    optionErrors(
      dataset.options,
      { ...DISCOVERY_OPTIONS, ...format.options },
      `the ${dataset.format} reader`,
      problems,
    );
  const locationOf = ({ place, format: name, options, schema }: Dataset): string => {
    if (place.kind !== "storage") throw invalid("bad-address", `${place.label} holds no ${name} files`);
    format.check?.(options, schema);
    return place.location;
  };
  return {
    // A format that finds its own files is a table, in which new files may hold old rows.
    ranges: format.find ? undefined : "files",
    check(dataset, problems) {
      const errors = errorsOf(dataset, problems);
      for (const error of errors) problems.report(error, dataset.at);
      if (errors.length === 0) locationOf(dataset);
    },
    async open(dataset, workspace) {
      const [error] = errorsOf(dataset, workspace.problems);
      if (error) throw error;
      const location = locationOf(dataset);
      const files = format.find
        ? (await format.find(location)).map((file) => ({ ...file, folders: [] }))
        : await discover(location, dataset.options, workspace);
      if (!dataset.range) return openFiles(format, files, dataset, workspace);
      const { files: fresh, ...reach } = newFiles(files, location, dataset.range, workspace.problems);
      if (fresh.length > 0) return { ...(await openFiles(format, fresh, dataset, workspace)), ...reach };
      // An old file still shows the columns.
      const old = await openFiles(format, dataset.schema ? [] : files.slice(-1), dataset, workspace);
      return { ...withoutRows(old), ...reach };
    },
  };
}
