import { statSync } from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Place, StoragePlace } from "../../depots/place.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { linesOf } from "../../inputs/text/decode.js";
import { joinLocation, schemeOf } from "../../storage/locations.js";
import type { FileInfo, Storage } from "../../storage/storage.js";
import type { FileChange, Host } from "./host.js";
import { type Access, awsAccess, inS3 } from "./s3-access.js";
import { defineStep, instance, type LibraryStep, listOf, location, text } from "./step.js";
import { javaSplit } from "./strings.js";

class FileManager {
  readonly #access: Access;

  constructor(
    private readonly bucket?: string,
    access: Access = {},
  ) {
    this.#access = access;
  }

  place(path: string, { frames }: Host): StoragePlace {
    const isKey = this.bucket !== undefined && !schemeOf(path);
    const address = isKey ? joinLocation(`s3://${this.bucket}`, path.replace(/^\/+/, "")) : path;
    return stored(inS3(frames.place(address), this.#access));
  }
}

const fileManager = instance("a file manager", FileManager);

function stored(place: Place): StoragePlace {
  if (place.kind === "storage") return place;
  throw invalid("bad-address", `${place.label} holds no files`);
}

async function fileAt({ location, label }: StoragePlace, storage: Storage): Promise<FileInfo> {
  const file = await storage.stat(location);
  if (file) return file;
  throw failure("missing-file", `there is no file ${label}`, { hint: `looked for ${location}` });
}

/** The copy appears whole or not at all. */
async function copy(from: StoragePlace, to: StoragePlace, { frames }: Host): Promise<FileChange> {
  const [size, path] = await frames.withFiles(from, async (storage) => {
    const file = await fileAt(from, storage);
    return [file.size, String(await storage.localPaths([file.location]))] as const;
  });
  await frames.replacing(to, async (storage) => {
    if (!schemeOf(to.location) && statSync(to.location, { throwIfNoEntry: false })?.isDirectory())
      throw invalid("bad-address", `${to.label} is a folder`, { hint: "name the file that the copy is to be" });
    const scratch = await storage.scratchFolder(dirname(to.location));
    try {
      await copyFile(path, join(scratch, "copy"));
      await storage.adopt([{ path: join(scratch, "copy"), location: to.location }]);
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  });
  return { operation: "copy", format: "file", files: 1, bytes: size };
}

export const fileSteps: LibraryStep[] = [
  defineStep(
    "HDFSSteps.createFileManager",
    "A handle on this machine's files, and on URLs.",
    {},
    () => new FileManager(),
  ),
  {
    ...defineStep(
      "S3Steps.createFileManager",
      "A handle on a bucket.",
      { region: text.optional(), bucket: text, ...awsAccess },
      ({ bucket, ...access }) => new FileManager(bucket, access),
    ),
    package: "com.acxiom.aws.steps",
  },
  defineStep(
    "FileManagerSteps.copy",
    "Copies one file. Gives `{success, fileSize, durationMS, startTime, endTime}`.",
    { srcFS: fileManager, srcPath: location, destFS: fileManager, destPath: location },
    async ({ srcFS, srcPath, destFS, destPath }, host) => {
      const start = new Date();
      const [from, to] = [srcFS.place(srcPath, host), destFS.place(destPath, host)];
      const { bytes: fileSize } = await host.frames.publish(to, () => copy(from, to, host));
      const end = new Date();
      const durationMS = end.getTime() - start.getTime();
      return { success: true, fileSize, durationMS, startTime: start.toISOString(), endTime: end.toISOString() };
    },
  ),
  defineStep(
    "FileManagerSteps.disconnectFileManager",
    "Accepts a handle. Its connections last until the run ends.",
    { fileManager },
    () => undefined,
  ),
  defineStep(
    "InputOutputSteps.readHeader",
    "A file's first line, split and in capitals.",
    { url: location, format: text.optional(), separator: text.default(",") },
    ({ url, separator }, { frames }) => {
      const place = stored(frames.place(url));
      const pattern = separator.length === 1 ? `\\Q${separator}\\E` : separator;
      return frames.withFiles(place, async (storage) => {
        for await (const [line] of linesOf(await fileAt(place, storage), []))
          if (line !== undefined) return javaSplit(line.toUpperCase(), pattern, 0);
        throw failure("empty-file", `${place.label} has no header`);
      });
    },
  ),
  defineStep("InputOutputSteps.createSchema", "A schema of string columns.", { columnNames: listOf(text) }, (args) => ({
    attributes: args.columnNames.map((name) => ({ name, dataType: { baseType: "string" } })),
  })),
];
