import { unsupported } from "../../../diagnostics/errors.js";

// Trino's three kinds of date pattern, as Java patterns.

const MYSQL: Record<string, string> = {
  a: "EEE",
  b: "MMM",
  c: "M",
  d: "dd",
  e: "d",
  f: "SSSSSS",
  H: "HH",
  h: "hh",
  I: "hh",
  i: "mm",
  j: "DDD",
  k: "H",
  l: "h",
  M: "MMMM",
  m: "MM",
  p: "a",
  r: "hh:mm:ss a",
  S: "ss",
  s: "ss",
  T: "HH:mm:ss",
  W: "EEEE",
  Y: "yyyy",
  y: "yy",
};
const TERADATA: Record<string, string> = {
  yyyy: "yyyy",
  yy: "yy",
  mm: "MM",
  dd: "dd",
  hh24: "HH",
  hh: "hh",
  mi: "mm",
  ss: "ss",
};
const JODA: Record<string, string> = { Z: "xx", ZZ: "xxx", ZZZ: "VV" };

function quoted(text: string): string {
  return /[a-z[\]{}#']/i.test(text) ? `'${text.replaceAll("'", "''")}'` : text;
}

/** One without a `%` is taken for Spark's, as manifests often have it. */
export function fromMysql(pattern: string): string {
  if (!pattern.includes("%")) return pattern;
  return pattern.replace(/%([a-z])|(?:%[^a-z]|[^%])+/gi, (all, letter?: string) => {
    const java = letter ? MYSQL[letter] : quoted(all.replace(/%(.)/g, "$1"));
    if (java === undefined) throw unsupported(`${all} in a date pattern`);
    // An empty section keeps two equal letters apart.
    return letter && pattern.includes(all + all) ? `${java}[]` : java;
  });
}

/** Teradata's are all in lower case. Any other is taken for Spark's. */
export function fromTeradata(pattern: string): string {
  const tokens = new RegExp(Object.keys(TERADATA).join("|"), "g");
  return /^[-/,.;: ]*$/.test(pattern.replace(tokens, ""))
    ? pattern.replace(tokens, (token) => TERADATA[token] ?? "")
    : pattern;
}

export function fromJoda(pattern: string, parsing: boolean): string {
  return pattern.replace(/'[^']*'|([a-z])\1*|[[\]{}#]+/gi, (run, letter?: string) => {
    if (!letter) return run.startsWith("'") ? run : quoted(run);
    if (JODA[run]) return parsing && run !== "ZZZ" ? "[XXX][XX][X]" : (JODA[run] ?? "");
    if (!"yYMdDEaHhKkmsS".includes(letter)) throw unsupported(`${run} in a Joda date pattern`);
    // Joda has only milliseconds.
    return letter === "S" && run.length > 3 && !parsing ? `SSS${"0".repeat(run.length - 3)}` : run.replaceAll("Y", "y");
  });
}

/** Trino takes one digit for two, unless numbers abut. It puts a year of two digits in another century than Java. */
export function forParsing(pattern: string): string {
  return pattern.replace(/'[^']*'|(?<![a-z])(MM|dd|HH|hh|mm|ss)(?![a-z])|y+/gi, (run, pair?: string) => {
    if (run === "yy") throw unsupported("parsing a year of two digits in a Trino query");
    return pair ? pair.charAt(0) : run;
  });
}
