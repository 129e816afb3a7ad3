import { BINARY, BOOLEAN, INT, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import {
  coerce,
  constantText,
  type Expr,
  expr,
  failSql,
  lambda,
  mismatch,
  quoteText,
  type SqlFunction,
  scalar,
  topic,
  typed,
  unify,
} from "./kit.js";

/** The letters whose other case is several letters, or depends on their neighbours. DuckDB maps one to one. */
const SPECIAL_CASES = {
  upper: "[ßŉǰΐΰև\\x{1e96}-\\x{1e9a}\\x{1f50}-\\x{1ffc}\\x{fb00}-\\x{fb17}]",
  lower: "[İΣ]",
};

export function isAscii(text: Expr): string {
  return `strlen(${text}) = length(${text})`;
}

export function sizeOf(value: Expr): string {
  return `${value.type.kind === "binary" ? "octet_length" : "length"}(${value})`;
}

/** The values as they are if all are binary, and otherwise as text. */
export function textOrBytes<const T extends readonly Expr[]>(values: T, settings: SqlSettings): T {
  if (values.every(({ type }) => type.kind === "binary")) return values;
  return values.map((value) => coerce(value, "string", settings)) as readonly Expr[] as T;
}

function caseChange(name: "upper" | "lower", alias: string): SqlFunction {
  return scalar({
    name,
    aliases: [alias],
    signature: `${name}(text)`,
    args: ["string"],
    returns: STRING,
    emit: ([text]) =>
      `CASE WHEN NOT ${isAscii(text)} AND regexp_matches(${text}, '${SPECIAL_CASES[name]}') THEN firn_${name}_special(${text}) ELSE ${name}(${text}) END`,
  });
}

function trimming(name: string, side: string): SqlFunction {
  return scalar({
    name,
    signature: `${name}([characters, ]text), trim(${side} characters FROM text)`,
    args: ["string", "string?"],
    returns: STRING,
    label: (labels) => (labels.length > 1 ? `TRIM(${side} ${labels.join(" FROM ")})` : `${name}(${labels})`),
    // Left to itself, DuckDB trims every kind of space.
    emit: ([first, second]) => (second ? `${name}(${second}, ${first})` : `${name}(${first}, ' ')`),
  });
}

function concat(parts: readonly Expr[], settings: SqlSettings): Expr {
  if (parts.length === 0) return expr("''", STRING);
  const joined = parts.some(({ type }) => type.kind === "array")
    ? unify(parts, settings)
    : textOrBytes(parts, settings);
  return expr(`(${joined.join(" || ")})`, joined[0]?.type ?? STRING);
}

/** Null if the array has nothing to join. */
function joinedElements(array: Expr, separator: Expr): string {
  if (typeof separator.value === "string") return `list_aggregate(${array}, 'string_agg', ${separator})`;
  const step = lambda([STRING, STRING], (a, b) => expr(`coalesce(${a} || ${separator} || ${b}, ${a}, ${b})`, STRING));
  return `list_reduce(list_prepend(NULL, ${array}), ${step})`;
}

/** Empty for a kind of character that stays as it is. */
function maskCharacter(given: Expr | undefined, otherwise: string): string {
  const character = given ? constantText(given, "a mask character") : otherwise;
  if (given && character !== null && [...character].length !== 1)
    throw mismatch("a mask must be one character, or NULL");
  return quoteText(character ?? "");
}

export const strings = topic("string", [
  caseChange("upper", "ucase"),
  caseChange("lower", "lcase"),
  trimming("trim", "BOTH"),
  trimming("ltrim", "LEADING"),
  trimming("rtrim", "TRAILING"),
  scalar({
    name: "btrim",
    signature: "btrim(text[, characters])",
    args: ["string", "string?"],
    returns: STRING,
    emit: ([text, characters]) => `trim(${text}, ${characters ?? "' '"})`,
  }),
  scalar({
    name: "length",
    aliases: ["char_length", "character_length", "len"],
    signature: "length(text)",
    args: ["string|binary"],
    returns: INT,
    emit: ([text]) => sizeOf(text),
  }),
  ...Object.entries({ octet_length: 1, bit_length: 8 }).map(([name, perByte]) =>
    scalar({
      name,
      signature: `${name}(text)`,
      args: ["string|binary"],
      returns: INT,
      emit: ([text]) => `${text.type.kind === "binary" ? sizeOf(text) : `strlen(${text})`} * ${perByte}`,
    }),
  ),
  scalar({
    name: "concat",
    signature: "concat(a, b, …), a || b",
    args: [],
    rest: "any",
    emit: (parts, { settings }) => concat(parts, settings),
  }),
  scalar({
    name: "concat_ws",
    signature: "concat_ws(separator, textOrArray, …)",
    args: ["string"],
    rest: "string|array<string>",
    returns: STRING,
    emit: ([separator, ...parts]) => {
      const texts = parts.map((part) => (part.type.kind === "array" ? joinedElements(part, separator) : part));
      return `concat_ws(${separator}, ${texts.join(", ") || "''"})`;
    },
  }),
  scalar({
    name: "reverse",
    signature: "reverse(textOrArray)",
    args: ["string|array|binary"],
    emit: ([x]) => {
      // Spark 4.1 takes bytes as text, and later versions do not.
      if (x.type.kind === "binary") throw unsupported("reverse of binary data", { hint: "cast it to string" });
      if (x.type.kind === "array") return typed(`list_reverse(${x})`, x.type);
      // DuckDB keeps a letter and its accents together.
      return expr(
        `CASE WHEN ${isAscii(x)} THEN reverse(${x}) ELSE array_to_string(list_reverse(string_split(${x}, '')), '') END`,
        STRING,
      );
    },
  }),
  scalar({
    name: "repeat",
    signature: "repeat(text, times)",
    args: ["string", "int"],
    returns: STRING,
    emit: ([text, times]) => `repeat(${text}, ${times})`,
  }),
  scalar({
    name: "space",
    signature: "space(count)",
    args: ["int"],
    returns: STRING,
    emit: ([count]) => `repeat(' ', ${count})`,
  }),
  scalar({
    name: "replace",
    signature: "replace(text, search[, replacement])",
    args: ["string", "string", "string?"],
    defaults: [""],
    returns: STRING,
    emit: ([text, search, replacement]) => `replace(${text}, ${search}, ${replacement ?? "''"})`,
  }),
  scalar({
    name: "translate",
    signature: "translate(text, from, to)",
    args: ["string", "string", "string"],
    returns: STRING,
    emit: (args) => `translate(${args.join(", ")})`,
  }),
  scalar({
    name: "initcap",
    signature: "initcap(text)",
    args: ["string"],
    returns: STRING,
    emit: ([text]) => `firn_initcap(${text})`,
  }),
  scalar({
    name: "soundex",
    signature: "soundex(text)",
    args: ["string"],
    returns: STRING,
    emit: ([text]) => `firn_soundex(${text})`,
  }),
  scalar({
    name: "quote",
    signature: "quote(text)",
    args: ["string"],
    returns: STRING,
    emit: ([text]) => `'''' || replace(${text}, '''', '\\''') || ''''`,
  }),
  scalar({
    name: "ascii",
    signature: "ascii(text)",
    args: ["string"],
    returns: INT,
    emit: ([text]) => `ascii(${text})`,
  }),
  scalar({
    name: "chr",
    aliases: ["char"],
    signature: "chr(code)",
    args: ["bigint"],
    returns: STRING,
    emit: ([code]) => `CASE WHEN ${code} < 0 THEN '' ELSE chr(CAST(${code} & 255 AS INTEGER)) END`,
  }),
  scalar({
    name: "levenshtein",
    signature: "levenshtein(a, b[, threshold])",
    args: ["string", "string", "int?"],
    returns: INT,
    emit: ([a, b, threshold]) => {
      // DuckDB compares bytes.
      const distance = `CASE WHEN ${isAscii(a)} AND ${isAscii(b)} THEN levenshtein(${a}, ${b}) ELSE firn_levenshtein(${a}, ${b}) END`;
      return threshold ? `CASE ${distance} > ${threshold} WHEN true THEN -1 WHEN false THEN ${distance} END` : distance;
    },
  }),
  scalar({
    name: "mask",
    signature: "mask(text[, upper[, lower[, digit[, other]]]])",
    args: ["string", "string?", "string?", "string?", "string?"],
    defaults: ["X", "x", "n", "NULL"],
    returns: STRING,
    emit: ([text, ...given]) =>
      `firn_mask(${text}, ${["X", "x", "n", ""].map((usual, index) => maskCharacter(given[index], usual)).join(", ")})`,
  }),
  scalar({
    name: "luhn_check",
    signature: "luhn_check(digits)",
    args: ["string"],
    returns: BOOLEAN,
    emit: ([digits]) => `firn_luhn_check(${digits})`,
  }),
  scalar({
    name: "elt",
    signature: "elt(n, a, b, …)",
    args: ["int", "any"],
    rest: "any",
    emit: ([n, ...given], { settings }) => {
      const choices = textOrBytes(given, settings);
      const branches = choices.map((choice, index) => `WHEN ${n} = ${index + 1} THEN ${choice}`);
      const beyond = settings.ansi
        ? `WHEN ${n} IS NOT NULL THEN ${failSql("bad-index", `'elt has no choice number ' || ${n}`)}`
        : "";
      return expr(`CASE ${branches.join(" ")} ${beyond} END`, choices[0]?.type ?? BINARY);
    },
  }),
]);
