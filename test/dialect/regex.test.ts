import { expect, test } from "vitest";
import { toJavaScript } from "../../src/dialect/regex/javascript.js";
import { parseRegex } from "../../src/dialect/regex/parse.js";
import { toRe2 } from "../../src/dialect/regex/re2.js";
import { parseReplacement } from "../../src/dialect/regex/replacement.js";

// What each pattern matches is compared with Spark in test/differential. These tests are about who matches it.

test.each(["[a-z]+@\\w+\\.com", "(?i)^(ab|c){2,3}", "\\p{L}+\\s\\Q*\\E", "[\\w&&[^\\d]]"])(
  "%s runs in RE2",
  (pattern) => {
    expect(toRe2(parseRegex(pattern), "all")).toEqual({ source: expect.any(String), unless: undefined });
  },
);

test.each([
  ["\\d$", "1\n", "1"],
  ["\\ba", "éa", "a"],
  ["(?m)^a", "b\ra", "a"],
])("%s leaves RE2 only for some texts", (pattern, special, plain) => {
  const unless = new RegExp(toRe2(parseRegex(pattern), "test").unless.replaceAll("\\x{", "\\u{"), "u");
  expect([unless.test(special), unless.test(plain)]).toEqual([true, false]);
});

test.each(["a(?=b)", "(?<!a)b", "(a)\\1", "a++", "(?>a|b)", "a*", "(a{50}){50}"])(
  "%s needs the fallback",
  (pattern) => {
    expect(toRe2(parseRegex(pattern), "all")).toBeUndefined();
  },
);

test.each(["\\Ga", "\\X", "(?c)a", "\\p{InTagalog}", "(a)?\\1", "(?i)(a)\\1", "(?:(a)|b)+(?=c)", "(?<=a++)(b)"])(
  "%s is refused",
  (pattern) => {
    expect(() => toJavaScript(parseRegex(pattern), [1])).toThrow(expect.objectContaining({ code: "unsupported" }));
  },
);

test.each([
  "(a",
  "a)",
  "[a",
  "*a",
  "a**",
  "a{2,1}",
  "[z-a]",
  "\\y",
  "a\\",
  "(?<n>a)(?<n>b)",
  "\\k<n>",
  "(?P<n>a)",
  "{",
])("%s is no pattern", (pattern) => {
  expect(() => parseRegex(pattern)).toThrow(expect.objectContaining({ code: "bad-pattern" }));
});

test("a replacement takes as many digits as name a group", () => {
  const parts = parseReplacement("$12\\$${n}", parseRegex("(a)(?<n>b)"));
  expect(parts.filter((part) => part !== "")).toEqual([1, "2", "$", 2]);
  expect(() => parseReplacement("$3", parseRegex("(a)"))).toThrow(/\$3 in the replacement/);
});
