import { randomness } from "../generate.js";
import { literals, strings } from "../pools.js";

const patterns = (list: TemplateStringsArray) => literals(...list.raw[0].trim().split(/\s{2,}|\n/));

const ATOMS = ["a", "b", ".", "\\w", "\\s", "[^a]", "[a-c,]", "é", "\\n"];
const ANCHORS = ["^", "$", "\\b", "\\z", "(?<=a)", "(?!b)"];
const COUNTS = ["", "", "", "*", "+", "?", "*?", "+?", "??", "{2}", "{1,2}", "++"];

/** Patterns that nobody would think of writing. */
function randomPatterns(count: number) {
  const { below } = randomness(process.env.FIRN_SEED ?? "1");
  const any = (items: string[]) => items[below(items.length)];
  const choice = (depth: number) => (below(4) ? sequence(depth) : `${sequence(depth)}|${sequence(depth)}`);
  const sequence = (depth: number) => Array.from({ length: 1 + below(2) }, () => item(depth)).join("");
  const item = (depth: number) => {
    if (below(7) === 0) return any(ANCHORS);
    return (depth > 0 && below(3) === 0 ? `(${any(["", "?:", "?>"])}${choice(depth - 1)})` : any(ATOMS)) + any(COUNTS);
  };
  return literals(
    ...Array.from({ length: count }, () => `${any(["", "", "(?m)", "(?is)"])}(${choice(1)})${sequence(1)}`),
  );
}

export default {
  tolerated: 0.1,
  pools: {
    text: strings(
      ...["", "a", "ab", "abab", "aab aab", "AbC", "100-200, 3-4", "a,b,,c,", "foo_bar baz", "end\n", "a\r\nb\r\n"],
      ...[
        "\n",
        "one\ntwo",
        "été Été",
        "K k \u212a ſ",
        "a😀b",
        "日本 語",
        "e\u0301 x",
        "$1.50 [x]",
        "a\u2028",
        "\u000b\u00a0",
      ],
    ),
    pattern: patterns`
      (a)  (a|ab)(b?)  (a*)  (a*?)b  (.)  (?s)(.+)  ^(.)  (.)$  ^(.*)$  (?m)^(.)  (?m)(.?)$  (\w+)\z  (\w)\Z  (?d)(.)$
      (\d+)-(\d+)  (\s+)  (\S)\h  (\v)  (\R)  (\W)  \b(\w)  (.)\B  (\b)  (?U)(\w+)\b  (?i)(abc|é|k)  (?iu)(é|k|s)
      (?i:(A))b  ((?:s|S)|x)  (A|[aA])  ([^a-c])  (?i)([^a])  ([a-z&&[^b]]+)  ([\d\-,])  ([]a])  ([a[0-9]])  (\p{L}+)  (\P{Alpha})  (\p{Punct})
      (\p{IsHan})  (\p{Lu})  (\p{InCombiningDiacriticalMarks})  (\Q$1.\E)  (\x61|\u00e9|\x{1F600}|\054)  (?x) ( a b ) #c
      (a)(?=b)  (?<!a)(b)  (?<=(a))b  (?!a)(.)  (\w)\1  (?<n>ab)\k<n>  (a++)b  (?>(a|ab))a  (a{2})  (\w{1,2}?)  (a)|b
      (?:(a)|b)+  (a*)*b  (,)  ()  (^)  ($)  (a{0,1001})b  (a`,
    random: randomPatterns(30),
    separator: patterns`,  \s+  \.  [,-]  ab  \b  (?=b)  (?<=,)  ^a  $  x*  .  \|  a|  (,)\s*`,
    varying: strings("(a)", "(\\w+)$", "(?i)(B)", "(.)\\1", "(", "(x)?"),
    replacement: strings("", "-", "[$1]", "$0$0", "\\$\\\\", "$10", "\\1", "é", "$", "$7"),
  },
  templates: [
    "{text} RLIKE {pattern}",
    "regexp_extract({text}, {pattern}, 1)",
    "regexp_extract_all({text}, {pattern}, 0)",
    "regexp_replace({text}, {pattern}, '<$1>')",
    "regexp_replace({text}, '(a)(b)?', {=replacement})",
    "regexp_replace({text}, {varying}, {replacement})",
    "regexp_replace({text}, {separator}, '_', {=small})",
    "regexp_replace({text}, '(?<first>\\\\w)', '$' || '{' || 'first}.')",
    "{text} RLIKE {random}",
    "regexp_replace({text}, {random}, '<$0|$1>')",
    "regexp_like({text}, {varying})",
    "regexp({text|int}, '1')",
    "regexp_extract({text}, {varying})",
    "regexp_extract({text}, '(a)(x)?', {small})",
    "regexp_extract({text}, '(a)(x)?', {=small})",
    "regexp_extract_all({text}, '(a)|(b)')",
    "regexp_count({text}, {separator})",
    "regexp_instr({text}, {separator})",
    "regexp_substr({text}, {separator})",
    "split({text}, {separator})",
    "split({text}, {separator}, {=small})",
    "split({text}, {needle}, {small})",
    "split({text}, '')",
  ],
};
