import { BINARY, typeName, VOID } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { type Expr, failSql, intLiteral, quoteText, type SqlFunction, scalar, textLiteral, topic } from "./kit.js";

const CIPHER_DEFAULTS = ["GCM", "DEFAULT"];
const NO_BYTES = "CAST('' AS BLOB)";

function raised(message: Expr | string): string {
  return failSql("raised", `coalesce(${message}, 'null')`);
}

function cipherArguments([input, key, mode, padding, ...rest]: readonly (Expr | undefined)[], extra: number): string {
  const more = Array.from({ length: extra }, (_, index) => rest[index] ?? NO_BYTES);
  return [input, key, mode ?? "'GCM'", padding ?? "'DEFAULT'", ...more].join(", ");
}

function decryption(name: string, lenient: boolean): SqlFunction {
  return scalar({
    name,
    signature: `${name}(bytes, key[, mode[, padding[, aad]]])`,
    args: ["binary", "binary", "string?", "string?", "binary?"],
    defaults: [...CIPHER_DEFAULTS, ""],
    returns: BINARY,
    emit: (args) => `firn_aes_decrypt(${lenient}, ${cipherArguments(args, 1)})`,
  });
}

export const misc = topic("misc", [
  scalar({ name: "typeof", signature: "typeof(x)", args: ["any"], emit: ([x]) => textLiteral(typeName(x.type)) }),
  scalar({
    name: "raise_error",
    signature: "raise_error(message)",
    args: ["string"],
    returns: VOID,
    label: ([message]) => `raise_error(USER_RAISED_EXCEPTION, map(errorMessage, ${message}))`,
    emit: ([message]) => raised(message),
  }),
  scalar({
    name: "assert_true",
    signature: "assert_true(condition[, message])",
    args: ["boolean", "string?"],
    returns: VOID,
    label: ([test, message]) => `assert_true(${test}, ${message ?? `'${test}' is not true!`})`,
    emit: ([test, message]) =>
      `CASE WHEN ${test} THEN NULL ELSE ${raised(message ?? quoteText(`'${test.label}' is not true!`))} END`,
  }),
  scalar({
    name: "aes_encrypt",
    signature: "aes_encrypt(bytes, key[, mode[, padding[, iv[, aad]]]])",
    args: ["binary", "binary", "string?", "string?", "binary?", "binary?"],
    defaults: [...CIPHER_DEFAULTS, "", ""],
    returns: BINARY,
    volatile: true,
    emit: (args) => `firn_aes_encrypt(${cipherArguments(args, 2)})`,
  }),
  decryption("aes_decrypt", false),
  decryption("try_aes_decrypt", true),
  scalar({
    name: "current_catalog",
    signature: "current_catalog()",
    args: [],
    emit: () => textLiteral("spark_catalog"),
  }),
  scalar({
    name: "current_schema",
    aliases: ["current_database"],
    signature: "current_schema()",
    args: [],
    label: () => "current_schema()",
    emit: () => textLiteral("default"),
  }),
  scalar({
    name: "input_file_name",
    signature: "input_file_name()",
    args: [],
    // Where it has a value, it is resolved as a column.
    emit: () => {
      throw unsupported("input_file_name() in a SELECT that is not from one file input alone", {
        hint: "select it straight from the input in a step of its own, and join or explode afterwards",
      });
    },
  }),
  scalar({
    name: "spark_partition_id",
    signature: "spark_partition_id()",
    args: [],
    label: () => "SPARK_PARTITION_ID()",
    emit: () => intLiteral(0),
  }),
]);
