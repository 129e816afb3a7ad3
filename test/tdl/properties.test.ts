import { expect, test } from "vitest";
import { Problems } from "../../src/diagnostics/problems.js";
import { Keys } from "../../src/manifest/tdl/keys.js";
import { parseProperties } from "../../src/manifest/tdl/properties.js";

const parse = (text: string, problems = new Problems()) => parseProperties(text, "t.ini", problems);

test.each([
  ["a=1\rb : 2 \r\n\f c 3\nd", { a: "1", b: "2 ", c: "3", d: "" }],
  ["# a=1\\\nb=2 # kept\n  ! c=3\n\n", { b: "2 # kept" }],
  ["k==\nl = :x\nm  =  = y", { k: "=", l: ":x", m: "= y" }],
  ["a=one,\\\n    two,\\\n#three\nb=x\\\\\nc=end\\", { a: "one,two,#three", b: "x\\", c: "end" }],
  ["ke\\\n  y=\\\n\nnext=1", { key: "", next: "1" }],
  [String.raw`a\=b\ c\:=\t\n\r\f\u00e9\q\\u`, { "a=b c:": "\t\n\r\féq\\u" }],
  ["ds.{WHO:a b}.x=1\n{open:2", { "ds.{WHO:a b}.x": "1", "{open": "2" }],
  [
    "ds.input.delimiter=\t\np.ds.output.separator.s = \nother=\t",
    { "ds.input.delimiter": "\t", "p.ds.output.separator.s": " ", other: "" },
  ],
])("%j", (text, pairs) => {
  expect(Object.fromEntries(parse(text).map(({ key, value }) => [key, value]))).toEqual(pairs);
});

test("positions count the lines of comments and continuations", () => {
  const problems = new Problems();
  const found = parse("# one\na=\\\n b\n  key = \\u12", problems);
  expect(found[1]).toMatchObject({ keyAt: { line: 4, column: 3 }, at: { line: 4, column: 9 } });
  expect(problems.list()).toMatchObject([{ code: "bad-escape", line: 4 }]);
});

test("variables are replaced once, in keys too, and other braces stay", () => {
  const text = "{P}.task.operations=x\np.a={A:no}{B:1}{B:}{E:no}{url:file:/x}\np.b=old\np.{K:b}={eu,us}/{t.city}";
  const variables = new Map(Object.entries({ P: "p", A: "{P}", E: "" }));
  const keys = new Keys(parse(text), { variables }, { file: "t.ini", line: 1, column: 1 }, new Problems());
  expect([keys.get("a")?.value, keys.get("b")?.value]).toEqual(["{P}1file:/x", "{eu,us}/{t.city}"]);
});
