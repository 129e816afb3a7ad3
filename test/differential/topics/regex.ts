import { literals, strings } from "../pools.js";

const patterns = (list: TemplateStringsArray) => literals(...list.raw[0].trim().split(/\s{2,}|\n/));

export default {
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
      (?i:(A))b  ([^a-c])  (?i)([^a])  ([a-z&&[^b]]+)  ([\d\-,])  ([]a])  ([a[0-9]])  (\p{L}+)  (\P{Alpha})  (\p{Punct})
      (\p{IsHan})  (\p{Lu})  (\p{InCombiningDiacriticalMarks})  (\Q$1.\E)  (\x61|\u00e9|\x{1F600}|\054)  (?x) ( a b ) #c
      (a)(?=b)  (?<!a)(b)  (?<=(a))b  (?!a)(.)  (\w)\1  (?<n>ab)\k<n>  (a++)b  (?>(a|ab))a  (a{2})  (\w{1,2}?)  (a)|b
      (?:(a)|b)+  (a*)*b  (,)  ()  (^)  ($)  (a{0,1001})b  (a  a{2,1}  \y`,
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
