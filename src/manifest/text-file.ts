import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { hasCode, invalid, messageOf } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import { LIMITS, pastLimit } from "./limits.js";

export function startOf(file: string): Position {
  return { file, line: 1, column: 1 };
}

/** A file's text with `\n` line ends and no byte-order mark. `at` is the place that names the file. */
export async function readTextFile(file: string, workingFolder: string, at = startOf(file)): Promise<string> {
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of createReadStream(resolve(workingFolder, file), { end: LIMITS.fileBytes })) {
      chunks.push(chunk);
    }
  } catch (error) {
    if (hasCode(error, "ENOENT", "ENOTDIR")) {
      throw invalid("missing-file", `${file} does not exist`, { at, hint: `looked from ${workingFolder}` });
    }
    if (hasCode(error, "EISDIR")) throw invalid("missing-file", `${file} is a folder`, { at, hint: "name a file" });
    throw invalid("unreadable-file", `${file} cannot be read: ${messageOf(error)}`, { at });
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > LIMITS.fileBytes) {
    throw pastLimit(`${file} is larger than ${LIMITS.fileBytes / 2 ** 20} MiB`, at, "split it into several files");
  }
  return decode(bytes, file);
}

/** Without a byte-order mark, the zero byte of a first character in ASCII gives UTF-16 away. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}

function decode(bytes: Buffer, file: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  const replaced = text.includes("\ufffd") && !isValid(bytes, encoding);
  const bad = text.indexOf(replaced ? "\ufffd" : "\0");
  if (bad < 0) return text;
  // Guessing a code page could change a literal or a name, and so the job's result.
  const lines = text.slice(0, bad).split("\n");
  throw invalid("bad-encoding", `the file is not ${encoding.toUpperCase()} text`, {
    at: { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 },
    hint: "save it as UTF-8",
  });
}

function isValid(bytes: Buffer, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
