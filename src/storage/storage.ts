export interface FileInfo {
  readonly location: string;
  readonly size: number;
  readonly modifiedMs: number;
}

export interface ByteRange {
  readonly start: number;
  readonly length: number;
}

export interface Move {
  readonly path: string;
  readonly location: string;
  /** The media type that an object store keeps with it. */
  readonly contentType?: string;
}

/** A file whose bytes are at the store, and which no reader sees before `complete`. */
export interface Upload {
  readonly location: string;
  readonly id: string;
  complete(): Promise<void>;
}

export interface Uploads {
  send(move: Move): Promise<Upload>;
  /** From then on it cannot be completed. One that has ended already is no error. */
  abort(upload: Pick<Upload, "location" | "id">): Promise<void>;
}

/**
 * Bytes at a location: an absolute path or a URL, taken literally (never percent-decoded).
 * Whatever is written appears whole or not at all, and is durable once the call returns.
 */
export interface Storage {
  /** Throws `missing-file` when there is none. */
  read(location: string, range?: ByteRange): Promise<Uint8Array>;
  /** Undefined when there is no file; a folder is none. */
  stat(location: string): Promise<FileInfo | undefined>;
  /** Every file at any depth under `folder`, in order of location. Empty when there is no such folder. */
  list(folder: string): Promise<FileInfo[]>;
  /** The names of the files and folders directly in `folder`. */
  children(folder: string): Promise<{ readonly name: string; readonly isFolder: boolean }[]>;
  write(location: string, bytes: Uint8Array): Promise<void>;
  /**
   * Writes only if nothing is there, and says whether it did. Of several racing writers, one wins.
   * After an error other than `unsupported` and `access-denied`, it may have written.
   */
  create(location: string, bytes: Uint8Array): Promise<boolean>;
  /** Files that are already gone are no error. */
  delete(locations: readonly string[]): Promise<void>;
  /** Paths on this machine at which DuckDB can read these files. */
  localPaths(locations: readonly string[]): Promise<string[]>;
  /** A new, empty folder on this machine for files that `adopt` will move under `folder`. The caller removes it. */
  scratchFolder(folder: string): Promise<string>;
  /** Moves finished files from a scratch folder to their locations. An object store leaves the originals. */
  adopt(moves: readonly Move[]): Promise<void>;
  /** What an object store has in place of renaming. */
  readonly uploads?: Uploads;
}
