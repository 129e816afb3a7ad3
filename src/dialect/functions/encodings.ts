import { BINARY, BOOLEAN, STRING, VOID } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import {
  bound,
  coerce,
  compare,
  constantText,
  type Expr,
  expr,
  orFail,
  type SqlFunction,
  scalar,
  topic,
  typed,
  unify,
} from "./kit.js";

const isUtf8 = (charset: Expr): boolean => String(charset.value).toLowerCase() === "utf-8";

function base64(bytes: Expr, { conf }: SqlSettings): string {
  const text = `to_base64(${bytes})`;
  if (conf.get("spark.sql.chunkbase64string.enabled")?.toLowerCase() === "false") return text;
  // Spark writes lines of 76 characters, as in MIME.
  const lines = `array_to_string(regexp_extract_all(${text}, '.{1,76}'), chr(13) || chr(10))`;
  return `CASE WHEN octet_length(${bytes}) <= 57 THEN ${text} ELSE ${lines} END`;
}

function unbase64(text: Expr, strict: boolean, lenient: boolean): string {
  const plain = `strlen(${text}) % 4 = 0 AND regexp_matches(${text}, '^[A-Za-z0-9+/]*={0,2}$')`;
  return `CASE WHEN ${plain} THEN from_base64(${text}) ELSE firn_unbase64(${text}, ${strict}, ${lenient}) END`;
}

function unhex(text: Expr): Expr {
  return expr(`CASE WHEN regexp_matches(${text}, '^[0-9a-fA-F]*$') THEN unhex(${text}) END`, BINARY);
}

/** Null for bytes that are no UTF-8. A text in DuckDB is always valid. */
function validText(value: Expr): Expr {
  return value.type.kind === "string" ? value : bound([value], (bytes) => expr(`try(decode(${bytes}))`, STRING));
}

function decode(bytes: Expr, charset: Expr): string {
  const checked = `firn_decode(${bytes}, ${charset})`;
  return isUtf8(charset) ? `coalesce(${validText(bytes)}, ${checked})` : checked;
}

function unknownForm(form: string): Error {
  return invalid("bad-argument", `"${form}" is not a form of binary data`, { hint: "use hex, base64 or utf-8" });
}

/** `to_char` of binary data. */
export function binaryText(bytes: Expr, form: Expr, settings: SqlSettings): string {
  const name = constantText(form, "a format")?.toLowerCase();
  if (name === "hex") return `hex(${bytes})`;
  if (name === "base64") return base64(bytes, settings);
  if (name === "utf-8") return decode(bytes, form);
  throw unknownForm(String(name));
}

function toBinary(name: string, lenient: boolean): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text[, form])`,
    args: ["string", "string?"],
    returns: BINARY,
    emit: ([text, given]) => {
      const form = given ? constantText(given, "a format")?.toLowerCase() : "hex";
      if (form === "hex")
        return lenient ? unhex(text) : orFail(unhex(text), [text], "bad-argument", "'a value is not hexadecimal'");
      if (form === "base64") return unbase64(text, true, lenient);
      if (form === "utf-8" || form === "utf8") return `encode(${text})`;
      if (form === undefined || lenient) return "NULL";
      throw unknownForm(form);
    },
  });
}

/** Oracle's `decode`: searches and results by turns, and perhaps a default. A null finds a null. */
function lookUp(value: Expr, cases: readonly Expr[], settings: SqlSettings): Expr {
  const searches = cases.filter((_, index) => index % 2 === 0 && index < cases.length - 1);
  const results = unify(
    cases.filter((_, index) => index % 2 === 1 || index === cases.length - 1),
    settings,
  );
  const branches = results.map((result, index) => {
    const search = searches[index];
    return `${search ? `WHEN ${compare("<=>", value, search, settings)} THEN` : "ELSE"} ${result}`;
  });
  return expr(`CASE ${branches.join(" ")} END`, results[0]?.type ?? VOID);
}

export const encodings = topic("string", [
  scalar({
    name: "base64",
    signature: "base64(bytes)",
    args: ["binary"],
    returns: STRING,
    emit: ([bytes], { settings }) => base64(bytes, settings),
  }),
  scalar({
    name: "unbase64",
    signature: "unbase64(text)",
    args: ["string"],
    returns: BINARY,
    emit: ([text]) => unbase64(text, false, false),
  }),
  scalar({
    name: "hex",
    signature: "hex(numberOrBytes)",
    args: ["bigint|binary|string"],
    returns: STRING,
    emit: ([value]) => `hex(${value})`,
  }),
  scalar({ name: "unhex", signature: "unhex(text)", args: ["string"], emit: ([text]) => unhex(text) }),
  scalar({
    name: "encode",
    signature: "encode(text, charset)",
    args: ["string", "string"],
    returns: BINARY,
    emit: ([text, charset]) => (isUtf8(charset) ? `encode(${text})` : `firn_encode(${text}, ${charset})`),
  }),
  scalar({
    name: "decode",
    signature: "decode(bytes, charset), decode(x, search, result, …[, default])",
    args: ["any", "any"],
    rest: "any",
    emit: ([value, first, ...more], { settings }) =>
      more.length > 0
        ? lookUp(value, [first, ...more], settings)
        : typed(decode(coerce(value, "binary", settings), coerce(first, "string", settings)), STRING),
  }),
  toBinary("to_binary", false),
  toBinary("try_to_binary", true),
  scalar({
    name: "is_valid_utf8",
    signature: "is_valid_utf8(text)",
    args: ["string|binary"],
    returns: BOOLEAN,
    emit: ([text]) => `CASE WHEN ${text} IS NOT NULL THEN ${validText(text)} IS NOT NULL END`,
  }),
  scalar({
    name: "try_validate_utf8",
    signature: "try_validate_utf8(text)",
    args: ["string|binary"],
    emit: ([text]) => validText(text),
  }),
  scalar({
    name: "validate_utf8",
    signature: "validate_utf8(text)",
    args: ["string|binary"],
    emit: ([text]) => orFail(validText(text), [text], "bad-argument", "'a value is not valid UTF-8'"),
  }),
  scalar({ name: "make_valid_utf8", signature: "make_valid_utf8(text)", args: ["string"], emit: ([text]) => text }),
]);
