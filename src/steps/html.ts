import type { SourceText } from "../diagnostics/source-text.js";
import { joined, sql, text } from "../dialect/spark-text.js";

const ATTRIBUTES = `(?:[\\s/](?:[^>"']|"[^"]*"|'[^']*')*)?>`;
const HIDDEN = "(?is)<!--.*?-->|<script\\b.*?</script\\s*>|<style\\b.*?</style\\s*>|<[!?][^>]*>";
const BLOCKS =
  "address article aside blockquote body br caption dd div dl dt figcaption figure footer form h[1-6] head header hr li main nav ol option p pre section table td th title tr ul";
const BLOCK_TAG = `(?i)</?(?:${BLOCKS.replaceAll(" ", "|")})${ATTRIBUTES}`;
const ANY_TAG = `</?[A-Za-z][\\w:-]*${ATTRIBUTES}`;

function replaced(value: SourceText, pattern: string, replacement: string): SourceText {
  return sql`regexp_replace(${value}, ${text(pattern)}, ${text(replacement)})`;
}

/** Spark's `chr` stops at 255, so the character is put together from its UTF-8 bytes. */
const CHARACTER = sql`CAST(unhex(hex(CASE
  WHEN n < 128 THEN n
  WHEN n < 2048 THEN 49280 + n DIV 64 * 256 + n % 64
  WHEN n < 65536 THEN 14712960 + n DIV 4096 * 65536 + n DIV 64 % 64 * 256 + n % 64
  ELSE 4034953344 + n DIV 262144 * 16777216 + n DIV 4096 % 64 * 65536 + n DIV 64 % 64 * 256 + n % 64 END)) AS string)`;

/** The text that a reader of the page would see. */
export async function htmlText(html: SourceText): Promise<SourceText> {
  const { characterEntitiesHtml4 } = await import("character-entities-html4");
  const entities = Object.entries({ ...characterEntitiesHtml4, apos: "'" });
  const named = joined(
    entities.map(([name, character]) => sql`WHEN ${text(`&${name};`)} THEN ${text(character)}`),
    " ",
  );
  const stripped = replaced(replaced(replaced(html, HIDDEN, ""), BLOCK_TAG, " "), ANY_TAG, "");
  const codePoint = sql`CAST(CASE WHEN lower(substr(p, 3, 1)) = 'x' THEN conv(substr(p, 4, length(p) - 4), 16, 10)
    ELSE substr(p, 3, length(p) - 3) END AS bigint)`;
  const decoded = sql`array_join(transform(regexp_extract_all(${stripped}, '&#?[0-9A-Za-z]+;|&|[^&]+', 0), p -> CASE
    WHEN p NOT LIKE '&%;' THEN p
    WHEN p RLIKE '^&#(?:[0-9]{1,7}|[xX][0-9A-Fa-f]{1,6});' THEN transform(array(${codePoint}),
      n -> CASE WHEN n = 0 OR n BETWEEN 55296 AND 57343 OR n > 1114111 THEN ${text("\ufffd")} ELSE ${CHARACTER} END)[0]
    ELSE CASE p ${named} ELSE p END END), '')`;
  return sql`trim(${replaced(decoded, "[\\s\u00a0]+", " ")})`;
}
