/** The location of each object that has a copy on this machine, by the copy's path. For messages. */
export const origins = new Map<string, string>();
