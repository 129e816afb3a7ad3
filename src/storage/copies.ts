/** The location of each object that has a copy on this machine, by the copy's path. For messages. */
export const origins = new Map<string, string>();

/** `text` with the objects' locations in place of their copies' paths. */
export function withOrigins(text: string): string {
  return [...origins].reduce((named, [path, location]) => named.replaceAll(path, () => location), text);
}
