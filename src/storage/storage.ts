export interface FileInfo {
  readonly location: string;
  readonly size: number;
  readonly modifiedMs: number;
}

/**
 * Bytes at a location: an absolute path or a URL, taken literally (never percent-decoded).
 * Whatever is written appears whole or not at all, and is durable once the call returns.
 */
export interface Storage {
  /** Throws `missing-file` when there is none. */
  read(location: string, range?: { readonly start: number; readonly length: number }): Promise<Uint8Array>;
  /** Undefined when there is no file; a folder is none. */
  stat(location: string): Promise<FileInfo | undefined>;
  /** Every file at any depth under `folder`, in order of location. Empty when there is no such folder. */
  list(folder: string): Promise<FileInfo[]>;
  /** The names of the files and folders directly in `folder`. */
  children(folder: string): Promise<{ readonly name: string; readonly isFolder: boolean }[]>;
  write(location: string, bytes: Uint8Array): Promise<void>;
  /** Writes only if nothing is there, and says whether it did. Of several racing writers, one wins. */
  create(location: string, bytes: Uint8Array): Promise<boolean>;
  /** Files that are already gone are no error. */
  delete(locations: readonly string[]): Promise<void>;
  /** Paths on this machine at which DuckDB can read these files. */
  localPaths(locations: readonly string[]): Promise<string[]>;
  /** A new, empty folder on this machine for files that `adopt` will move under `folder`. The caller removes it. */
  scratchFolder(folder: string): Promise<string>;
  /** Moves finished files from a scratch folder to their locations. */
  adopt(moves: readonly { readonly path: string; readonly location: string }[]): Promise<void>;
}
