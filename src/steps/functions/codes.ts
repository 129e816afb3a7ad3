import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { sql, text } from "../../dialect/spark-text.js";
import { asColumn, columnArg, keyArg } from "../args.js";
import { asText, mapColumn } from "../columns.js";
import { defineFunction, type FunctionColumn } from "../function.js";

/** Spark has no base32, but `conv` writes base 32 in other digits. Five bytes are ten hex digits and eight of these. */
const CONV_DIGITS = text("0123456789ABCDEFGHIJKLMNOPQRSTUV");
const BASE32_DIGITS = text("ABCDEFGHIJKLMNOPQRSTUVWXYZ234567");

interface Encoding {
  encode(bytes: SourceText): SourceText;
  decode(code: SourceText): SourceText;
  /** Spark's decoders make something of any text, so what is not valid has to be kept from them. */
  readonly valid: string;
}

const ENCODINGS: Record<"base32" | "base64" | "hex", Encoding> = {
  base32: {
    encode: (bytes) => sql`translate(array_join(transform(regexp_extract_all(hex(${bytes}), '.{1,10}', 0),
      g -> rpad(substr(lpad(conv(rpad(g, 10, '0'), 16, 32), 8, '0'), 1, CAST((length(g) * 4 + 4) DIV 5 AS int)), 8, '=')), ''),
      ${CONV_DIGITS}, ${BASE32_DIGITS})`,
    decode: (code) => sql`unhex(array_join(transform(
      regexp_extract_all(translate(upper(${code}), ${BASE32_DIGITS}, ${CONV_DIGITS}), '[^=]{1,8}', 0),
      g -> substr(lpad(conv(rpad(g, 8, '0'), 32, 16), 10, '0'), 1, CAST(length(g) * 5 DIV 8 * 2 AS int))), ''))`,
    valid: "(?:_{8})*(?:_{2}(?:={6})?|_{4}(?:={4})?|_{5}(?:={3})?|_{7}=?)?".replaceAll("_", "[A-Za-z2-7]"),
  },
  base64: {
    encode: (bytes) => sql`regexp_replace(base64(${bytes}), '\\\\s', '')`,
    decode: (code) => sql`unbase64(${code})`,
    valid: "(?:_{4})*(?:_{2}(?:==)?|_{3}=?)?".replaceAll("_", "[A-Za-z0-9+/]"),
  },
  hex: { encode: (bytes) => sql`hex(${bytes})`, decode: (code) => sql`unhex(${code})`, valid: "(?:[0-9A-Fa-f]{2})*" },
};

export const DIGESTS = {
  MD5: (bytes: SourceText) => sql`md5(${bytes})`,
  "SHA-1": (bytes: SourceText) => sql`sha1(${bytes})`,
  "SHA-256": (bytes: SourceText) => sql`sha2(${bytes}, 256)`,
  "SHA-384": (bytes: SourceText) => sql`sha2(${bytes}, 384)`,
  "SHA-512": (bytes: SourceText) => sql`sha2(${bytes}, 512)`,
};

function asBytes(column: FunctionColumn): SourceText {
  return column.type.kind === "binary" ? column.sql : sql`CAST(${asText(column)} AS binary)`;
}

const coding = z.object({
  algo: keyArg(ENCODINGS).describe("The encoding of RFC 4648."),
  column: columnArg(),
  asColumn,
});

export const codeFunctions = [
  defineFunction({
    name: "encode",
    summary: "Encodes the UTF-8 bytes of a value as text.",
    args: coding,
    example: {
      args: { algo: "base32", column: "word", asColumn: "code" },
      input: "SELECT 'foobar' AS word",
      output: [
        ["word", "code"],
        ["foobar", "MZXW6YTBOI======"],
      ],
    },
    toSql: (args, input) => mapColumn(input, args, (column) => ENCODINGS[args.algo].encode(asBytes(column))),
  }),
  defineFunction({
    name: "decode",
    summary: "The reverse of `encode`. White space is skipped, and text that is not in the encoding gives null.",
    args: coding,
    example: {
      args: { algo: "base64", column: "code", asColumn: "word" },
      input: "SELECT 'Zm9vYg==' AS code",
      output: [
        ["code", "word"],
        ["Zm9vYg==", "foob"],
      ],
    },
    toSql: (args, input) =>
      mapColumn(input, args, (column) => {
        const { decode, valid } = ENCODINGS[args.algo];
        const code = sql`regexp_replace(${asText(column)}, '\\\\s', '')`;
        return sql`CASE WHEN ${code} RLIKE ${text(`\\A${valid}\\z`)} THEN CAST(${decode(code)} AS string) END`;
      }),
  }),
  defineFunction({
    name: "hash",
    summary: "Replaces a value by the digest of its text, in lower-case hex.",
    args: z.object({ column: columnArg(), algo: keyArg(DIGESTS).describe("The algorithm."), asColumn }),
    example: {
      args: { column: "word", algo: "MD5" },
      input: "SELECT 'abc' AS word",
      output: [["word"], ["900150983cd24fb0d6963f7d28e17f72"]],
    },
    toSql: (args, input) => mapColumn(input, args, (column) => DIGESTS[args.algo](asBytes(column))),
  }),
];
