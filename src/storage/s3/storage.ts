import { randomUUID } from "node:crypto";
import { open, readFile, rm, stat } from "node:fs/promises";
import { addAbortSignal, type Readable } from "node:stream";
import { failure, unsupported } from "../../diagnostics/errors.js";
import { localStorage } from "../local.js";
import { joinLocation, lastName } from "../locations.js";
import { mapParallel } from "../parallel.js";
import type { ByteRange, FileInfo, Move, Storage, Uploads } from "../storage.js";
import type { Cache } from "./cache.js";
import type { Connection } from "./connection.js";
import { statusOf } from "./errors.js";
import { type ObjectVersion, objectAt } from "./objects.js";
import { abortUpload, PART_BYTES, partStarts, put, putIfAbsent, remove, sendParts } from "./uploads.js";

/** Empty objects by which consoles and Hadoop make a folder show. */
const FOLDER_MARKER = /(\/|_\$folder\$)$/;

const nameOf = (location: string): string => location.slice(location.indexOf("://"));

/** S3 and the stores that speak its protocol. Deletes and conditional writes are never cancelled. */
export class S3Storage implements Storage {
  readonly uploads: Uploads = {
    send: (move) => sendParts(this.connectionTo(move.location), move, this.signal),
    abort: ({ location, id }) => abortUpload(this.connectionTo(location), location, id),
  };

  constructor(
    private readonly connectionTo: (location: string) => Connection,
    private readonly cache: Cache,
    private readonly signal?: AbortSignal,
  ) {}

  async read(location: string, range?: ByteRange): Promise<Uint8Array> {
    if (!range) return this.get(location);
    const version = await this.versionOf(location);
    const copy = this.cache.held(this.identity(location, version));
    return copy ? localStorage.read(await copy, range) : this.getRange(location, version, range);
  }

  async stat(location: string): Promise<FileInfo | undefined> {
    const object = objectAt(location);
    if (object.Key === "" || object.Key.endsWith("/")) return undefined;
    const head = await this.connectionTo(location).request(`read ${location}`, this.signal, (client, options) =>
      client.headObject(object, options).catch((error: unknown) => {
        if (statusOf(error) !== 404) throw error;
      }),
    );
    return head ? this.seen(location, { ...head, Size: head.ContentLength }) : undefined;
  }

  async list(folder: string): Promise<FileInfo[]> {
    return (await this.listing(folder)).files.sort((a, b) => (a.location < b.location ? -1 : 1));
  }

  async children(folder: string): ReturnType<Storage["children"]> {
    const { files, folders } = await this.listing(folder, "/");
    return [
      ...folders.map((name) => ({ name, isFolder: true })),
      ...files.map(({ location }) => ({ name: lastName(location), isFolder: false })),
    ];
  }

  write(location: string, bytes: Uint8Array): Promise<void> {
    return put(this.changing(location), location, bytes, this.signal);
  }

  async create(location: string, bytes: Uint8Array): Promise<boolean> {
    const connection = this.changing(location);
    const { Bucket } = objectAt(location);
    const probe = connection.probes.get(Bucket) ?? this.probe(location);
    connection.probes.set(Bucket, probe);
    await probe.catch((error: unknown) => {
      connection.probes.delete(Bucket);
      throw error;
    });
    return (await putIfAbsent(connection, location, bytes)) === true;
  }

  async delete(locations: readonly string[]): Promise<void> {
    // One by one: stores disagree on the checksum that a request for many needs.
    await mapParallel(locations, (location) => remove(this.changing(location), location));
  }

  localPaths(locations: readonly string[]): Promise<string[]> {
    return mapParallel(locations, async (location) => {
      const version = await this.versionOf(location);
      const download = (path: string): Promise<void> => this.download(location, version, path);
      return this.cache.copy(this.identity(location, version), location, download);
    });
  }

  scratchFolder(): Promise<string> {
    return this.cache.scratchFolder();
  }

  async adopt(moves: readonly Move[]): Promise<void> {
    await mapParallel<Move, void>(moves, async ({ path, location }) => {
      if ((await stat(path)).size <= PART_BYTES) {
        await this.connectionTo(location).transfer(async () => this.write(location, await readFile(path)));
        return;
      }
      const upload = await sendParts(this.changing(location), { path, location }, this.signal);
      await upload.complete().catch(async (error: unknown) => {
        await this.uploads.abort(upload).catch(() => undefined);
        throw error;
      });
    });
  }

  /** Some stores accept `If-None-Match` and overwrite all the same. Two racing commits would then both win. */
  private async probe(beside: string): Promise<void> {
    const connection = this.connectionTo(beside);
    const location = beside.replace(/[^/]*$/, `.${randomUUID()}.tmp`);
    const attempt = (): Promise<boolean | undefined> => putIfAbsent(connection, location, Buffer.from("probe"));
    try {
      if ((await attempt()) === true && (await attempt()) === false) return;
    } finally {
      await remove(connection, location).catch(() => undefined);
    }
    throw unsupported(`committing ${beside} to a store that does not honour conditional writes (If-None-Match)`, {
      hint: "give the depot a sql or rest catalog, which needs none",
    });
  }

  private changing(location: string): Connection {
    const connection = this.connectionTo(location);
    connection.versions.delete(nameOf(location));
    return connection;
  }

  private seen(location: string, said: { Size?: number; LastModified?: Date; ETag?: string }): FileInfo {
    // Whole seconds, as some stores give more digits in a listing than for the object. No time makes no orphan.
    const modifiedMs = Math.floor((said.LastModified?.getTime() ?? Date.now()) / 1000) * 1000;
    const size = said.Size ?? 0;
    this.connectionTo(location).versions.set(nameOf(location), { size, modifiedMs, etag: said.ETag });
    return { location, size, modifiedMs };
  }

  private async versionOf(location: string): Promise<ObjectVersion> {
    const { versions } = this.connectionTo(location);
    if (!versions.has(nameOf(location))) await this.stat(location);
    const version = versions.get(nameOf(location));
    if (version) return version;
    throw failure("missing-file", `${location} does not exist`);
  }

  /** Without an ETag nothing shows a change, so the copy is never used again. */
  private identity(location: string, { size, modifiedMs, etag = randomUUID() }: ObjectVersion): string {
    return JSON.stringify([this.connectionTo(location).settings.endpoint, nameOf(location), etag, size, modifiedMs]);
  }

  private async listing(folder: string, Delimiter?: string): Promise<{ files: FileInfo[]; folders: string[] }> {
    const base = joinLocation(folder, "");
    const { Bucket, Key: Prefix } = objectAt(base);
    const found = { files: [] as FileInfo[], folders: [] as string[] };
    for (let ContinuationToken: string | undefined; ; ) {
      const page = await this.connectionTo(folder).request(`list ${folder}`, this.signal, (client, options) =>
        client.listObjectsV2({ Bucket, Prefix, Delimiter, ContinuationToken }, options),
      );
      // Any web server answers 200, and what it says must not pass for an empty folder.
      if (page.IsTruncated === undefined || (page.IsTruncated && !page.NextContinuationToken)) {
        throw failure("io", `cannot list ${folder}: the answer is not a whole S3 listing`, {
          hint: "check the endpoint",
        });
      }
      for (const { Key = "", ...said } of page.Contents ?? []) {
        if (!FOLDER_MARKER.test(Key)) found.files.push(this.seen(base + Key.slice(Prefix.length), said));
      }
      const names = (page.CommonPrefixes ?? []).map((common) => common.Prefix?.slice(Prefix.length, -1) ?? "");
      found.folders.push(...names.filter(Boolean));
      if (!page.IsTruncated) return { ...found, folders: [...new Set(found.folders)] };
      ContinuationToken = page.NextContinuationToken;
    }
  }

  private get(location: string, conditions: { Range?: string; IfMatch?: string } = {}): Promise<Buffer> {
    return this.connectionTo(location).request(`read ${location}`, this.signal, async (client, options) => {
      const { Body, ContentLength } = await client.getObject({ ...objectAt(location), ...conditions }, options);
      const body = options.abortSignal ? addAbortSignal(options.abortSignal, Body as Readable) : (Body as Readable);
      const bytes = Buffer.concat(await body.toArray());
      if (bytes.length !== (ContentLength ?? bytes.length)) throw new Error("the answer broke off");
      return bytes;
    });
  }

  private async getRange(
    location: string,
    { size, etag }: ObjectVersion,
    { start, length }: ByteRange,
  ): Promise<Buffer> {
    const end = Math.min(size, start + length);
    if (end <= start) return Buffer.alloc(0);
    const bytes = await this.get(location, { Range: `bytes=${start}-${end - 1}`, IfMatch: etag });
    if (bytes.length === end - start) return bytes;
    throw failure("io", `cannot read ${location}: the store sent ${bytes.length} bytes for a range of ${end - start}`);
  }

  private async download(location: string, version: ObjectVersion, path: string): Promise<void> {
    const handle = await open(path, "wx", 0o600);
    try {
      await mapParallel(partStarts(version.size), (start) =>
        this.connectionTo(location).transfer(async () => {
          const bytes = await this.getRange(location, version, { start, length: PART_BYTES });
          for (let done = 0; done < bytes.length; ) {
            done += (await handle.write(bytes, done, bytes.length - done, start + done)).bytesWritten;
          }
        }),
      );
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    } finally {
      await handle.close();
    }
  }
}
