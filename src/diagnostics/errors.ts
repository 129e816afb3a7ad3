import type { Position } from "./position.js";
import { redact } from "./secrets.js";

/** Who has to act: the job's author (`job`), whoever runs it (`run`), or the data's owner (`data`). */
export type Fault = "job" | "run" | "data";

export interface ErrorDetails {
  readonly at?: Position;
  readonly hint?: string;
  readonly cause?: unknown;
}

/** The one error type. Branch on `code`, never on the wording. */
export class FirnError extends Error {
  override readonly name = "FirnError";
  readonly at?: Position;
  readonly hint?: string;

  constructor(
    readonly fault: Fault,
    readonly code: string,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(redact(message), details.cause === undefined ? undefined : { cause: details.cause });
    this.at = details.at;
    this.hint = details.hint && redact(details.hint);
  }
}

/** The job file, its SQL or the command line is wrong. */
export function invalid(code: string, message: string, details?: ErrorDetails): FirnError {
  return new FirnError("job", code, message, details);
}

/** Valid in its format, but not something firn can do. */
export function unsupported(feature: string, details?: ErrorDetails): FirnError {
  return new FirnError("job", "unsupported", `${feature} is not supported`, details);
}

/** The job is well formed, but running it went wrong. */
export function failure(code: string, message: string, details?: ErrorDetails): FirnError {
  return new FirnError("run", code, message, details);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && "code" in error && codes.includes(String(error.code));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const NO_ACCESS = "check the permissions; a write also needs the folder above its target";
const IO_HINTS: Readonly<Record<string, string>> = {
  EACCES: NO_ACCESS,
  EPERM: NO_ACCESS,
  EROFS: "write to another disk",
  ENOSPC: "free some space; TMPDIR says where working files go",
  ENOTDIR: "a part of this path is a file, not a folder",
  EEXIST: "move away the file that is there, or choose another address",
};

function ioFailure(error: NodeJS.ErrnoException, at: Position | undefined): FirnError {
  // The name of a scratch folder means nothing to the reader; the folder that it is in does.
  const message = error.message.replace(/mkdir '(.*)\/[^/]*owner@[^/]*'$/, "cannot write in $1");
  return failure("io", message, { at, cause: error, hint: IO_HINTS[error.code ?? ""] });
}

/** Any thrown value as a `FirnError`, placed at `at` unless it knows a better place. */
export function toFirnError(error: unknown, at?: Position): FirnError {
  if (error instanceof FirnError) {
    if (error.at || !at) return error;
    return new FirnError(error.fault, error.code, error.message, { at, hint: error.hint, cause: error.cause ?? error });
  }
  if (error instanceof Error && error.name === "AbortError") return cancelled();
  if (error instanceof Error && "syscall" in error) return ioFailure(error as NodeJS.ErrnoException, at);
  return failure("internal", messageOf(error), { at, cause: error, hint: "run with --debug to see the stack trace" });
}

export function cancelled(): FirnError {
  return failure("cancelled", "the run was cancelled");
}

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled();
}

/** Runs `work`, placing any error that has no position of its own at `at`. */
export async function located<T>(at: Position | undefined, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw toFirnError(error, at);
  }
}
