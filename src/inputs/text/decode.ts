import { isUtf8 } from "node:buffer";
import { checkRecordSize } from "../../data/limits.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { findOption, type Option, type Options } from "../../plan/options.js";
import type { FileInfo } from "../../storage/storage.js";
import { bytesOf, firstBytes, localPath, packingOf, workingFile } from "../files/bytes.js";

export const ENCODING_OPTIONS = { encoding: "text", charset: "text" } as const;

const UTF8 = "utf-8";
/** Byte-order marks, then the zero bytes that wide encodings give ASCII. */
const SIGNS: readonly (readonly [RegExp, string])[] = [
  [/^efbbbf/, UTF8],
  [/^fffe0000|^(..000000){2}/, "utf-32le"],
  [/^0000feff|^(000000..){2}/, "utf-32be"],
  [/^fffe|^(..00){2}/, "utf-16le"],
  [/^feff|^(00..){2}/, "utf-16be"],
];
const BINARY_FORMATS = new Map([
  ["PAR1\x15", "parquet"],
  ["Obj\x01", "avro"],
  ["ARROW1\0", "arrow"],
]);

export function encodingOption(options: Options): Option | undefined {
  return findOption(options, "encoding", "charset");
}

/** What the file marks wins over what the job says, which wins over what an XML declaration says. */
function encodingOf(start: Buffer, given: Option | undefined): string {
  const hex = start.toString("hex", 0, 8);
  const declared = /^<\?xml[^>]*encoding\s*=\s*["']((?!utf)[\w.-]+)/i.exec(start.toString("latin1", 0, 200))?.[1];
  const name = SIGNS.find(([sign]) => sign.test(hex))?.[1] ?? given?.value.trim() ?? declared ?? UTF8;
  return /^utf-?8$/i.test(name) ? UTF8 : name;
}

interface Decoder {
  /** Without bytes: the end. Text is cut off at the first bad byte, and `bad` is set. */
  decode(bytes?: Buffer): { text: string; bad: boolean };
}

function utf8Decoder(): Decoder {
  const decoder = new TextDecoder(UTF8, { fatal: true });
  return {
    decode(bytes) {
      try {
        return { text: decoder.decode(bytes, { stream: bytes !== undefined }), bad: false };
      } catch {
        const lines = bytes?.toString("latin1").split(/(?<=[\r\n])/) ?? [];
        const first = lines.findIndex((line) => !isUtf8(Buffer.from(line, "latin1")));
        return { text: Buffer.from(lines.slice(0, Math.max(first, 0)).join(""), "latin1").toString(), bad: true };
      }
    },
  };
}

async function decoderFor(encoding: string, given: Option | undefined): Promise<Decoder> {
  if (encoding === UTF8) return utf8Decoder();
  const { default: iconv } = await import("iconv-lite");
  if (!iconv.encodingExists(encoding)) {
    throw invalid("bad-option", `"${encoding}" is not a known encoding`, {
      at: given?.at,
      hint: "use a name such as UTF-8, UTF-16, windows-1252 or Shift_JIS",
    });
  }
  const decoder = iconv.getDecoder(encoding);
  return {
    decode(bytes) {
      const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? "";
      const end = /^utf/i.test(encoding) ? -1 : text.indexOf("\ufffd");
      return { text: end < 0 ? text : text.slice(0, end), bad: end >= 0 };
    },
  };
}

export function countLineEnds(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}

/** The file's text without a byte-order mark, in chunks that never split a CRLF. */
export async function* textOf(file: FileInfo, options: Options): AsyncGenerator<string> {
  const given = encodingOption(options);
  let decoder: Decoder | undefined;
  let encoding = UTF8;
  let line = 1;
  let held = "";
  const next = (bytes?: Buffer): string => {
    const { text, bad } = decoder?.decode(bytes) ?? { text: "", bad: false };
    const whole = held + text;
    held = bytes && whole.endsWith("\r") && !bad ? "\r" : "";
    const chunk = held ? whole.slice(0, -1) : whole;
    line += countLineEnds(chunk);
    if (!bad) return chunk;
    throw failure("bad-encoding", `line ${line} of ${file.location} is not valid ${encoding.toUpperCase()}`, {
      hint: "set the option encoding to the file's own, such as windows-1252",
    });
  };
  for await (const bytes of bytesOf(file)) {
    if (!decoder) {
      const format = [...BINARY_FORMATS].find(([magic]) => bytes.toString("latin1", 0, magic.length) === magic)?.[1];
      if (format) throw failure("wrong-format", `${file.location} is not text`, { hint: `set format: ${format}` });
      encoding = encodingOf(bytes, given);
      decoder = await decoderFor(encoding, given);
    }
    yield next(bytes);
  }
  yield next();
}

/** The file's lines, without their ends, in batches. */
export async function* linesOf(file: FileInfo, options: Options, separator?: string): AsyncGenerator<string[]> {
  let rest = "";
  let count = 0;
  for await (const chunk of textOf(file, options)) {
    // Only new text is searched, with as much of the old as a separator could have begun in.
    const seam = Math.max(0, rest.length - (separator ?? "\n").length + 1);
    const lines = (rest.slice(seam) + chunk).split(separator ?? /\r\n?|\n/);
    lines[0] = rest.slice(0, seam) + lines[0];
    checkRecordSize(lines[0].length, file.location, count + 1);
    rest = lines.pop() ?? "";
    count += lines.length;
    yield lines;
  }
  if (rest) yield [rest];
}

/** A path at which DuckDB finds the file's text as plain UTF-8: the file itself, where it is that already. */
export async function plainPath(file: FileInfo, options: Options, workspace: Workspace): Promise<string> {
  const start = await firstBytes(file, 8);
  const plain = !(await packingOf(file)) && encodingOf(start, encodingOption(options)) === UTF8;
  return plain ? localPath(file) : workingFile(textOf(file, options), workspace);
}
