import { from } from "../loaders.js";

const casts = (): Promise<typeof import("./casts.js")> => import("./casts.js");
const hashes = (): Promise<typeof import("./hashes.js")> => import("./hashes.js");

/** The parts of Spark's text and number functions for which DuckDB has no exact match. */
export const sparkFunctions = {
  ...from(() => import("./aes.js"), "aes_encrypt aes_decrypt"),
  ...from(() => import("./bytes.js"), "encode decode unbase64"),
  ...from(casts, "read_floating read_decimal read_date read_time read_wall_clock read_timestamp read_interval"),
  ...from(casts, "interval_text tiny_floating_text lossy_text decimal_arithmetic"),
  ...from(hashes, "crc32 sha2 hash_int hash_long hash_float hash_double hash_bytes hash_decimal"),
  ...from(hashes, "xxhash64_int xxhash64_long xxhash64_float xxhash64_double xxhash64_bytes xxhash64_decimal"),
  ...from(
    () => import("./numbers.js"),
    "expm1 log1p hypot asinh acosh atanh round_digits conv to_number to_char format_double format_exact printf_text printf_long printf_double",
  ),
  ...from(
    () => import("./regex.js"),
    "regex_test regex_position regex_extract regex_extract_all regex_replace regex_split",
  ),
  ...from(() => import("./text.js"), "upper_special lower_special initcap soundex levenshtein substring_index mask"),
  ...from(() => import("./times.js"), "format_time parse_time wall_clock_in instant_in"),
  ...from(() => import("./url.js"), "url_decode url_part"),
  ...from(() => import("./csv.js"), "from_csv"),
  ...from(() => import("./json.js"), "from_json json_at_path json_scalar json_member json_length json_keys"),
  ...from(() => import("./xml.js"), "from_xml xpath_nodes xpath_string xpath_number xpath_boolean"),
};
