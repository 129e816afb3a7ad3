/** `s3` for `s3://bucket/key`; undefined for a path or a `file:` URL. */
export function schemeOf(location: string): string | undefined {
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
  return scheme === "file" ? undefined : scheme;
}

/** The path in `/p`, `file:/p` or `file:///p`. Nothing is decoded: `%2F` is three characters on disk. */
export function pathOf(location: string): string {
  return location.replace(/^file:(\/\/(localhost)?(?=\/))?/i, "");
}

export function joinLocation(folder: string, ...names: readonly string[]): string {
  return [folder.replace(/\/+$/, ""), ...names].join("/");
}

export function lastName(location: string): string {
  return location.replace(/\/+$/, "").split("/").at(-1) ?? "";
}
