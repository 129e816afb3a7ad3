import { BIGINT, BINARY, STRING } from "../../../data/types.js";
import { unsupported } from "../../../diagnostics/errors.js";
import { parseRegex } from "../../regex/parse.js";
import { groupsIn, nodesOf } from "../../regex/tree.js";
import { encodings } from "../encodings.js";
import { formats } from "../formats.js";
import { hashes } from "../hashes.js";
import {
  cast,
  constantNumber,
  constantText,
  type Expr,
  expr,
  failSql,
  intLiteral,
  quoteText,
  type SqlFunction,
  textLiteral,
  topic,
  typed,
} from "../kit.js";
import { arrayType, unlessNull } from "../lists.js";
import { regexExtract, regexes } from "../regexes.js";
import { strings } from "../strings.js";
import { substrings } from "../substrings.js";
import { callSpark, renamed, trino } from "./borrow.js";

/** Java's white space. */
const BLANKS = quoteText(
  "\t\n\v\f\r\x1c\x1d\x1e\x1f \u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2008\u2009\u200a\u2028\u2029\u205f\u3000",
);

function positive(value: Expr, what: string): string {
  return `CASE WHEN ${value} < 1 THEN ${failSql("bad-argument", quoteText(`${what} must be at least 1`))} ELSE ${value} END`;
}

function pieces(text: Expr, delimiter: Expr): Expr {
  return unlessNull([delimiter], expr(`string_split(${text}, ${delimiter})`, arrayType(STRING)));
}

function digest(name: string, spark: string, ...more: Expr[]): SqlFunction {
  return trino({
    name,
    signature: `${name}(bytes)`,
    args: ["binary"],
    returns: BINARY,
    emit: ([bytes], call) => `unhex(${callSpark(hashes, spark, [bytes, ...more], call)})`,
  });
}

/** Trino gives null for a group that took no part in the match, and Spark an empty text. */
function checkGroup(pattern: Expr, group: Expr): void {
  const index = constantNumber(group, "a group's number");
  if (!index) return;
  const nodes = nodesOf(parseRegex(constantText(pattern, "a pattern with a group") ?? "").pattern);
  const optional = nodes.filter((node) => node.kind === "choice" || (node.kind === "repeat" && node.min === 0));
  if (optional.some((node) => groupsIn(node).includes(index))) {
    throw unsupported("extracting a group that a match may skip, in a Trino query,", {
      hint: "make the group's content optional instead",
    });
  }
}

export const trinoTexts = topic("trino", [
  ...["trim", "ltrim", "rtrim"].map((name) =>
    trino({
      name,
      signature: `${name}(text[, characters])`,
      args: ["string", "string?"],
      returns: STRING,
      emit: ([text, characters]) => `${name}(${text}, ${characters ?? BLANKS})`,
    }),
  ),
  trino({
    name: "strpos",
    signature: "strpos(text, part)",
    args: ["string", "string"],
    returns: BIGINT,
    emit: ([text, part]) => `strpos(${text}, ${part})`,
  }),
  trino({
    name: "substring",
    aliases: ["substr"],
    signature: "substring(text, start[, length])",
    args: ["string|binary", "int", "int?"],
    emit: ([text, start, length], call) => {
      const part = callSpark(substrings, "substring", length ? [text, start, length] : [text, start], call);
      const isOutside = `${start} = 0 OR -CAST(${start} AS BIGINT) > ${text.type.kind === "binary" ? "octet_length" : "length"}(${text})`;
      return Number(start.value) > 0
        ? part
        : unlessNull([text, length ?? start], typed(`CASE WHEN ${isOutside} THEN '' ELSE ${part} END`, part.type));
    },
  }),
  trino({
    name: "replace",
    signature: "replace(text, search[, replacement])",
    args: ["string", "string", "string?"],
    returns: STRING,
    emit: ([text, search, by = textLiteral("")]) => {
      const plain = `replace(${text}, ${search}, ${by})`;
      const between = `regexp_replace(${text}, '(?s).', replace(${by}, '\\', '\\\\') || '\\0', 'g') || ${by}`;
      return search.value ? plain : `CASE WHEN ${search} = '' THEN ${between} ELSE ${plain} END`;
    },
  }),
  trino({
    name: "split",
    signature: "split(text, delimiter[, limit])",
    args: ["string", "string", "int?"],
    emit: ([text, delimiter, limit], call) => {
      if (!limit) return pieces(text, delimiter);
      const literally = expr(`('\\Q' || replace(${delimiter}, '\\E', '\\E\\\\E\\Q') || '\\E')`, STRING);
      return callSpark(
        regexes,
        "split",
        [text, literally, expr(positive(limit, "the limit of split"), limit.type)],
        call,
      );
    },
  }),
  trino({
    name: "split_part",
    signature: "split_part(text, delimiter, index)",
    args: ["string", "string", "bigint"],
    returns: STRING,
    emit: ([text, delimiter, index]) =>
      `list_extract(${pieces(text, delimiter)}, ${positive(index, "the index of split_part")})`,
  }),
  trino({
    name: "regexp_extract",
    signature: "regexp_extract(text, pattern[, group])",
    args: ["string", "string", "int?"],
    returns: STRING,
    emit: ([text, pattern, group = intLiteral(0)], call) => {
      checkGroup(pattern, group);
      return `CASE WHEN ${callSpark(regexes, "rlike", [text, pattern], call)} THEN ${regexExtract(text, pattern, group)} END`;
    },
  }),
  trino({
    name: "regexp_extract_all",
    signature: "regexp_extract_all(text, pattern[, group])",
    args: ["string", "string", "int?"],
    emit: ([text, pattern, group = intLiteral(0)], call) => {
      checkGroup(pattern, group);
      return callSpark(regexes, "regexp_extract_all", [text, pattern, group], call);
    },
  }),
  trino({
    name: "regexp_replace",
    signature: "regexp_replace(text, pattern[, replacement])",
    args: ["string", "string", "string?"],
    emit: ([text, pattern, by = textLiteral("")], call) =>
      callSpark(regexes, "regexp_replace", [text, pattern, by], call),
  }),
  trino({
    name: "regexp_split",
    signature: "regexp_split(text, pattern)",
    args: ["string", "string"],
    emit: (args, call) => callSpark(regexes, "split", args, call),
  }),
  trino({ name: "chr", signature: "chr(codePoint)", args: ["int"], returns: STRING, emit: ([code]) => `chr(${code})` }),
  renamed(strings, "ascii", "codepoint"),
  renamed(strings, "levenshtein", "levenshtein_distance"),
  renamed(substrings, "startswith", "starts_with"),
  renamed(formats, "format_string", "format"),
  digest("md5", "md5"),
  digest("sha1", "sha1"),
  digest("sha256", "sha2", intLiteral(256)),
  digest("sha512", "sha2", intLiteral(512)),
  trino({
    name: "to_utf8",
    signature: "to_utf8(text)",
    args: ["string"],
    emit: ([text], { settings }) => cast(text, BINARY, settings),
  }),
  trino({
    name: "from_utf8",
    signature: "from_utf8(bytes)",
    args: ["binary"],
    emit: ([bytes], { settings }) => cast(bytes, STRING, settings),
  }),
  trino({
    name: "to_hex",
    signature: "to_hex(bytes)",
    args: ["binary"],
    returns: STRING,
    emit: ([bytes]) => `hex(${bytes})`,
  }),
  trino({
    name: "from_hex",
    signature: "from_hex(text)",
    args: ["string"],
    returns: BINARY,
    emit: ([text]) => `unhex(${text})`,
  }),
  trino({
    name: "to_base64",
    signature: "to_base64(bytes)",
    args: ["binary"],
    returns: STRING,
    emit: ([bytes]) => `base64(${bytes})`,
  }),
  renamed(encodings, "unbase64", "from_base64"),
  trino({
    name: "json_extract_scalar",
    signature: "json_extract_scalar(json, path)",
    args: ["string", "string"],
    returns: STRING,
    emit: ([text, path]) => `firn_json_scalar(${text}, ${path})`,
  }),
]);
