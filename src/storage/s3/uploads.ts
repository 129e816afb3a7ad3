import { randomUUID } from "node:crypto";
import { stat } from "node:fs/promises";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { localStorage } from "../local.js";
import { mapParallel } from "../parallel.js";
import type { Move, Upload } from "../storage.js";
import type { Connection } from "./connection.js";
import { isTransient, statusOf } from "./errors.js";
import { objectAt } from "./objects.js";

export const PART_BYTES = 8 * 1024 * 1024;
const MOST_PARTS = 10_000;
/** Stored with an object, so that a writer who got no answer can tell its own write from another's. */
const MARK = "firn-write";

/** Where each part of a file begins. An empty file has one part. */
export function partStarts(size: number, partBytes = PART_BYTES): number[] {
  return Array.from({ length: Math.max(1, Math.ceil(size / partBytes)) }, (_, index) => index * partBytes);
}

async function bearsMark(connection: Connection, location: string, mark: string): Promise<boolean> {
  const head = await connection.request(`look at ${location}`, undefined, (client) =>
    client.headObject(objectAt(location)).catch((error: unknown) => {
      if (statusOf(error) !== 404) throw error;
    }),
  );
  return head?.Metadata?.[MARK] === mark;
}

export async function put(
  connection: Connection,
  location: string,
  Body: Uint8Array,
  signal?: AbortSignal,
): Promise<void> {
  await connection.request(`write ${location}`, signal, (client, options) =>
    client.putObject({ ...objectAt(location), ...connection.settings.encryption, Body }, options),
  );
}

export async function remove(connection: Connection, location: string): Promise<void> {
  await connection.request(`delete ${location}`, undefined, (client) =>
    client.deleteObject(objectAt(location)).catch((error: unknown) => {
      if (statusOf(error) !== 404) throw error;
    }),
  );
}

/** Undefined if the store does not know the condition. After the error `connection`, the object may exist. */
export async function putIfAbsent(
  connection: Connection,
  location: string,
  Body: Uint8Array,
): Promise<boolean | undefined> {
  const mark = randomUUID();
  const object = { ...objectAt(location), ...connection.settings.encryption, Metadata: { [MARK]: mark } };
  let mayHaveLanded = false;
  try {
    const status = await connection.request(`write ${location}`, undefined, async (client) => {
      try {
        await client.putObject({ ...object, Body, IfNoneMatch: "*" });
        return 200;
      } catch (error) {
        mayHaveLanded ||= isTransient(error) || statusOf(error) === 412;
        if (statusOf(error) === 412 || statusOf(error) === 501) return statusOf(error);
        throw error;
      }
    });
    return status === 501 ? undefined : status === 200 || (await bearsMark(connection, location, mark));
  } catch (error) {
    throw mayHaveLanded && !hasCode(error, "connection") ? failure("connection", messageOf(error)) : error;
  }
}

export async function abortUpload(connection: Connection, location: string, UploadId: string): Promise<void> {
  await connection.request(`abort the upload of ${location}`, undefined, (client) =>
    client.abortMultipartUpload({ ...objectAt(location), UploadId }).catch((error: unknown) => {
      if (statusOf(error) !== 404) throw error;
    }),
  );
}

/** Sends a file in parts, which no reader sees until `complete`. On failure the parts are dropped. */
export async function sendParts(
  connection: Connection,
  { path, location, contentType: ContentType }: Move,
  signal?: AbortSignal,
): Promise<Upload> {
  const [object, action, mark] = [objectAt(location), `write ${location}`, randomUUID()];
  const { size } = await stat(path);
  const length = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
  // Not cancelled: without its answer, the upload could not be aborted.
  const { UploadId = "" } = await connection.request(action, undefined, (client) =>
    client.createMultipartUpload({
      ...object,
      ...connection.settings.encryption,
      ContentType,
      Metadata: { [MARK]: mark },
    }),
  );
  const Parts = await mapParallel(partStarts(size, length), (start, index) =>
    connection.transfer(async () => {
      const Body = await localStorage.read(path, { start, length: Math.min(length, size - start) });
      const { ETag } = await connection.request(action, signal, (client, options) =>
        client.uploadPart({ ...object, UploadId, PartNumber: index + 1, Body }, options),
      );
      return { PartNumber: index + 1, ETag };
    }),
  ).catch(async (error: unknown) => {
    await abortUpload(connection, location, UploadId).catch(() => undefined);
    throw error;
  });
  return {
    location,
    id: UploadId,
    async complete() {
      try {
        await connection.request(action, undefined, (client) =>
          client.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } }),
        );
      } catch (error) {
        // If only the answer was lost, the second request finds no upload.
        if (!(await bearsMark(connection, location, mark).catch(() => false))) throw error;
      }
    },
  };
}
