import { isUtf8 } from "node:buffer";
import { BINARY, BOOLEAN, STRING } from "../../data/types.js";
import { attempt, badArgument, rowFunction } from "./row-function.js";

interface Charset {
  /** Each gives nothing for what the charset cannot hold. */
  encode(text: string): Buffer | undefined;
  decode(bytes: Buffer): string | undefined;
}

function singleByte(outside: RegExp): Charset {
  const checked = (text: string): string | undefined => (outside.test(text) ? undefined : text);
  return {
    encode: (text) => (outside.test(text) ? undefined : Buffer.from(text, "latin1")),
    decode: (bytes) => checked(bytes.toString("latin1")),
  };
}

const UTF_16LE: Charset = {
  encode: (text) => Buffer.from(text, "utf16le"),
  decode: (bytes) => {
    const text = bytes.toString("utf16le");
    return bytes.length % 2 || /\p{Surrogate}/u.test(text) ? undefined : text;
  },
};

const UTF_16BE: Charset = {
  encode: (text) => UTF_16LE.encode(text)?.swap16(),
  decode: (bytes) => (bytes.length % 2 ? undefined : UTF_16LE.decode(Buffer.from(bytes).swap16())),
};

function decodeUtf32(bytes: Buffer): string | undefined {
  if (bytes.length % 4) return undefined;
  const ordered = bytes.toString("hex", 0, 4) === "fffe0000" ? Buffer.from(bytes).swap32() : bytes;
  const codes = Array.from({ length: bytes.length / 4 }, (_, index) => ordered.readUInt32BE(4 * index));
  if (codes.some((code) => code > 0x10ffff)) return undefined;
  const text = codes.map((code) => String.fromCodePoint(code)).join("");
  return text.replace(/^\ufeff/, "");
}

const CHARSETS = new Map<string, Charset>([
  ["US-ASCII", singleByte(/\P{ASCII}/u)],
  ["ISO-8859-1", singleByte(/[\u0100-\uffff]/)],
  ["UTF-8", { encode: (text) => Buffer.from(text), decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : undefined) }],
  ["UTF-16LE", UTF_16LE],
  ["UTF-16BE", UTF_16BE],
  [
    "UTF-16",
    {
      encode: (text) => UTF_16BE.encode(text && `\ufeff${text}`),
      decode: (bytes) =>
        (bytes.toString("hex", 0, 2) === "fffe" ? UTF_16LE : UTF_16BE).decode(bytes)?.replace(/^\ufeff/, ""),
    },
  ],
  [
    "UTF-32",
    {
      encode: (text) => Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0) ?? 0).buffer).swap32(),
      decode: decodeUtf32,
    },
  ],
]);

function converted<T>(name: string, convert: (charset: Charset) => T | undefined): T {
  const charset = CHARSETS.get(name.toUpperCase());
  if (!charset) throw badArgument(`"${name}" is not a charset`, `use one of ${[...CHARSETS.keys()].join(", ")}`);
  const result = convert(charset);
  if (result === undefined) throw badArgument(`a value is not valid in ${name}`);
  return result;
}

/** What may follow the data, by the number of characters in its last group of four. */
const PADDING = [/^$/, /(?!)/, /^(?:==[^A-Za-z\d+/]*)?$/, /^[^A-Za-z\d+/]*$/];
const STRICT_BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/** Java's MIME decoder skips what is not in its alphabet. `to_binary` lets only white space pass. */
function fromBase64(text: string, strict: boolean): Uint8Array {
  const end = text.search(/=|$/);
  const data = text.slice(0, end).replace(/[^A-Za-z\d+/]/g, "");
  const bare = text.replace(/[\t-\r ]/g, "");
  const tidy = STRICT_BASE64.test(bare) && (bare === data || (bare.length % 4 === 0 && text.endsWith("=")));
  if (PADDING[data.length % 4]?.test(text.slice(end)) && (tidy || !strict)) return Buffer.from(data, "base64");
  throw badArgument("a value is not valid base64", "try_to_binary(text, 'base64') gives null for such text");
}

export const functions = {
  firn_encode: rowFunction([STRING, STRING], BINARY, (text: string, name: string) =>
    converted(name, (charset) => charset.encode(text)),
  ),
  firn_decode: rowFunction([BINARY, STRING], STRING, (bytes: Uint8Array, name: string) =>
    converted(name, (charset) => charset.decode(Buffer.from(bytes))),
  ),
  firn_unbase64: rowFunction([STRING, BOOLEAN, BOOLEAN], BINARY, (text: string, strict: boolean, lenient: boolean) =>
    attempt(lenient, () => fromBase64(text, strict)),
  ),
};
