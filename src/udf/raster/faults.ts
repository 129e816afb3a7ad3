import { FirnError, failure, messageOf } from "../../diagnostics/errors.js";

export function damaged(what: string, cause?: unknown): FirnError {
  return failure("damaged-file", what, {
    cause,
    hint: "get the file again; gdalinfo -checksum can confirm the damage",
  });
}

/** `error`, naming the file. What a decoder throws by itself means that the file is damaged. */
export function inFile(file: string, error: unknown): unknown {
  if (error instanceof Error && ("syscall" in error || error.name === "AbortError")) return error;
  const known = error instanceof FirnError ? error : damaged(`it is not a sound GeoTIFF (${messageOf(error)})`, error);
  const { fault, code, message, hint, at, cause } = known;
  return code === "cancelled" || message.includes(file)
    ? known
    : new FirnError(fault, code, `${file}: ${message}`, { hint, at, cause });
}
