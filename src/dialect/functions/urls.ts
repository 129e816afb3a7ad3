import { STRING } from "../../data/types.js";
import { type Expr, expr, intLiteral, once, type SqlFunction, scalar, textLiteral, topic } from "./kit.js";
import { regexExtract } from "./regexes.js";

/** Spark puts the key into a regular expression as it is. The `=` tells an empty value from none. */
function queryValue(query: Expr, key: Expr): Expr {
  const [before, after] = ["(&|^)", "(=[^&]*)"];
  const pattern =
    typeof key.value === "string"
      ? textLiteral(before + key.value + after)
      : expr(`('${before}' || ${key} || '${after}')`, STRING);
  return expr(`substring(nullif(${regexExtract(query, pattern, intLiteral(2))}, ''), 2)`, STRING);
}

function parsing(name: string, lenient: boolean): SqlFunction {
  return scalar({
    name,
    signature: `${name}(url, part[, key])`,
    args: ["string", "string", "string?"],
    emit: ([url, part, key], { settings }) => {
      const found = `firn_url_part(${url}, ${part}, ${lenient || !settings.ansi})`;
      if (!key) return expr(found, STRING);
      return once([expr(`CASE WHEN ${part} = 'QUERY' AND ${key} IS NOT NULL THEN ${found} END`, STRING)], (query) =>
        queryValue(query, key),
      );
    },
  });
}

function decoding(name: string, lenient: boolean): SqlFunction {
  return scalar({
    name,
    signature: `${name}(text)`,
    args: ["string"],
    returns: STRING,
    emit: ([text]) =>
      `CASE WHEN contains(${text}, '%') THEN firn_url_decode(${text}, ${lenient}) ELSE replace(${text}, '+', ' ') END`,
  });
}

export const urls = topic("url", [
  parsing("parse_url", false),
  parsing("try_parse_url", true),
  decoding("url_decode", false),
  decoding("try_url_decode", true),
  scalar({
    name: "url_encode",
    signature: "url_encode(text)",
    args: ["string"],
    returns: STRING,
    // Spark encodes as an HTML form does.
    emit: ([text]) => `replace(replace(replace(url_encode(${text}), '%20', '+'), '%2A', '*'), '~', '%7E')`,
  }),
]);
