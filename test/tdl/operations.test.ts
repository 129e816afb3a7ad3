import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { check, op, task, taskFiles } from "./support.js";

test("filters pass lines on as they are", async () => {
  const range = (name, text) => op(name, "rangeFilter", "t", { "filtering.column": "t.x", "filtering.range": text });
  const cut = (name, bounds) => op(name, "percentileFilter", "n", { "filtering.column": "n.x", ...bounds });
  const unjudged = ["e,", "f,many", "g,NaN"];
  await check(
    {
      t: ["id,x", '"a",1', "b,3,extra", "c,4.0", "d,9e0", ...unjudged],
      n: ["x", "50", "10", "40", "20", "30"],
      ids: ["id", "a", "a", "d", "D"],
    },
    [
      range("half", "[1 9)"),
      range("above", "(3;)"),
      range("below", ";3]"),
      range("both", "[]3;4"),
      cut("middle", { "percentile.bottom": 20, "percentile.top": 79 }),
      cut("all", { "percentile.top": 150 }),
      cut("last", { "percentile.bottom": 100 }),
      op("exact", "exactMatch", "t", { "match.column": "t.x", "match.values": "4, 3 ,,MANY" }),
      op(
        "listed",
        "listMatch",
        { source: "t", values: "ids" },
        { "source.match.column": "t.id", "values.match.column": "ids.id" },
      ),
    ],
    {
      half: ['"a",1', "b,3,extra", "c,4.0", ...unjudged],
      above: ["c,4.0", "d,9e0", ...unjudged],
      below: ['"a",1', "b,3,extra", ...unjudged],
      both: ["b,3,extra", "c,4.0", ...unjudged],
      middle: ["20", "30", "40"],
      all: ["10", "20", "30", "40", "50"],
      last: ["50"],
      exact: ["b,3,extra", "e,"],
      listed: ['"a",1', "d,9e0"],
    },
  );
});

test("fields are read and written by the rules of quoting", async () => {
  await check(
    { t: ["a,b", '"x,y","say ""hi"""', String.raw`"q\"q",c:\\d\e`, ' 5" disk ,', '"",é;ü,more'], blank: ["", "", "x"] },
    [
      op("swapped", "arrangeColumns", "t", {}, { columns: "t.b,t._1_" }),
      op("copied", "arrangeColumns", "t"),
      op("renamed", "nop", "t,blank", {}, { to: "same,empty" }),
      op("again", "nop", "t"),
      "ds.output.delimiter.swapped=;",
      "ds.output.delimiter.again=|",
      "ds.output.delimiter.empty=|",
    ],
    {
      swapped: ['"say ""hi""";x,y', String.raw`c:\d\e;"q""q"`, ';" 5"" disk "', '"é;ü";'],
      copied: ['"x,y","say ""hi"""', String.raw`"q""q",c:\d\e`, '" 5"" disk ",', ",é;ü,more"],
      same: ['"x,y","say ""hi"""', String.raw`"q\"q",c:\\d\e`, ' 5" disk ,', '"",é;ü,more'],
      again: ['x,y|"say ""hi"""', String.raw`"q""q"|c:\d\e`, '" 5"" disk "|', "|é;ü|more"],
      empty: ["", "x"],
    },
  );
});

test("customColumn and digest keep the input's delimiter", async () => {
  const custom = (name, from, index) =>
    op(name, "customColumn", from, { "custom.column.value": "x;y", "custom.column.index": index });
  const algorithms = {
    MD5: "md5",
    SHA: "sha1",
    "SHA-224": "sha224",
    "SHA-256": "sha256",
    "SHA-384": "sha384",
    "SHA-512": "sha512",
  };
  const digests = Object.values(algorithms).map((name) => createHash(name).update("é").digest("hex").toUpperCase());
  await check(
    { t: ["", "a;b", "c;d;e"], word: ["id,w", "1;é"], rfc: ["w", "", "abc", "abcdefghijklmnopqrstuvwxyz"] },
    [
      "ds.input.delimiter.t=;",
      "ds.input.delimiter.word=;",
      custom("end", "t", ""),
      custom("second", "t", 1),
      custom("inner", "t", -2),
      op("two", "arrangeColumns", "t", {}, { columns: "t._1_,t._2_" }),
      custom("fixed", "two", -3),
      op(
        "hashed",
        "digest",
        "word",
        {},
        { columns: ["word.id", ...Object.keys(algorithms).map((name) => `_SUN_${name}_word.w`)].join() },
      ),
      op("md2", "digest", "rfc", {}, { columns: "_SUN_MD2_rfc.w" }),
    ],
    {
      end: ['a;b;"x;y"', 'c;d;e;"x;y"'],
      second: ['a;"x;y";b', 'c;"x;y";d;e'],
      inner: ['a;"x;y";b', 'c;d;"x;y";e'],
      fixed: ["x;y,a,b", "x;y,c,d"],
      hashed: [["1", ...digests].join(";")],
      // From the test suite of RFC 1319.
      md2: ["8350E5A3E24C153DF2275C9F80692773", "DA853B0D3F88D99B30283A69E6DED6BB", "4E8DDFF3650292AB5A4108C3AA47940B"],
    },
  );
});

test("sets compare whole lines, and keep repeats", async () => {
  await check(
    { day_1: ["k,v", "a,1", "a,1", "b,2", "b,2"], day_2: ["k,v", "a,1", "c,3"], day: ["", "a,1", "z"] },
    [
      op("all", "union", "day_*"),
      op("xor", "union", "day_*", { spec: "XOR" }),
      op("and", "union", "day_*", { spec: "AND" }),
      op("keys", "arrangeColumns", "day_2", {}, { columns: "day_2.k" }),
      op("mixed", "union", "keys,day_2,day"),
      op("firsts", "distinct", "mixed", { "unique.column": "mixed._1_" }),
      op("once", "distinct", "day_1"),
      op("less", "subtract", "day_1,day"),
      op("pairs", "mapToPair", "day_1", { "key.columns": "day_1.k" }),
      op("fewer", "subtract", "pairs,day_2", { "subtrahend.column": "day_2.k" }),
      op("single", "distinct", "pairs"),
    ],
    {
      all: ["a,1", "a,1", "a,1", "b,2", "b,2", "c,3"],
      xor: ["b,2", "b,2", "c,3"],
      and: ["a,1", "a,1", "a,1"],
      mixed: ["a", "c", "a,1", "c,3", "a,1", "z"],
      firsts: ["a", "c", "z"],
      once: ["a,1", "b,2"],
      less: ["b,2", "b,2"],
      fewer: ["b,b,2", "b,b,2"],
      single: ["a,a,1", "b,b,2"],
    },
  );
});

test("splits make streams whose names come from the data", async () => {
  const trips = ["city,y,m,km", "Oslo,2024,05,1", "Oslo,2024,5,2", "oslo,2023,12,3", "Riga,2024,05,1"];
  const files = taskFiles(
    { trips },
    "in_*,in_Riga,cities,on_*,months,northern,shared,long",
    op(
      "cities",
      "splitByColumn",
      "trips",
      { "split.column": "trips.city", "split.template": "{trips.city}" },
      { to: { template: "in_*", distinct_splits: "cities" } },
    ),
    op(
      "months",
      "splitByDate",
      "trips",
      { "month.column": "trips.m", "year.column": "trips.y", "split.template": "{trips.y}/{trips.m}" },
      { to: { template: "on_*_only", distinct_splits: "months" } },
    ),
    op("northern", "union", "in_O*"),
    op("shared", "union", "in_R*,on_2024*", { spec: "AND" }),
    op("long", "rangeFilter", "in_Oslo", { "filtering.column": "in_Oslo.km", "filtering.range": "(1;" }),
    op("in_Other", "nop", "northern"),
    "ds.input.columns.in_Other=city",
    "ds.output.delimiter.in_oslo=;",
  );
  const oslo = ["Oslo,2024,05,1", "Oslo,2024,5,2"];
  expect(await task(files).saved()).toEqual({
    in_Oslo: oslo,
    in_oslo: ["oslo;2023;12;3"],
    in_Riga: ["Riga,2024,05,1"],
    cities: ["Oslo", "Riga", "oslo"],
    "on_2024/5_only": [...oslo, "Riga,2024,05,1"],
    "on_2023/12_only": ["oslo,2023,12,3"],
    months: ["2023,12", "2024,5"],
    northern: oslo,
    in_Other: oslo,
    shared: ["Riga,2024,05,1", "Riga,2024,05,1"],
    long: ["Oslo,2024,5,2"],
  });
});

test("pairs", async () => {
  const join = (name, definitions) =>
    op(name, "joinByKey", "left,right", definitions, { columns: "left.v,right.w,right._2_" });
  await check(
    { l: ["k,v", "ab,1", "ab,2", "ac,4"], r: ["k,w,z", "ab,x,p", '"d,d",y,q'] },
    [
      op("left", "mapToPair", "l", { "key.columns": "l.k" }),
      op("right", "mapToPair", "r", { "key.columns": "r.k", "value.columns": "r.w,r.z" }),
      op("cut", "mapToPair", "l", { "key.columns": "l.k,l.v", "key.length": 1, "value.columns": "l.v" }),
      op("wide", "mapToPair", "r", { "key.columns": "r.k,r.z" }),
      op("counts", "countByKey", "wide"),
      op("flat", "collapsePair", "counts"),
      op("reread", "arrangeColumns", "flat", {}, { columns: "flat._3_,flat.k" }),
      op("values", "collapsePair", "right", {}, { columns: "right.z" }),
      op("sums", "keyedMath", "cut", { "calc.function": "SUM", "calc.const": 0.5 }),
      op("products", "keyedMath", "left", { "calc.function": "MULTIPLY", "calc.column": "left.v", "calc.const": 3 }),
      join("inner", {}),
      join("outer", { join: "OUTER", "default.left": "-,0", "default.right": "none" }),
      join("rights", { join: "RIGHT" }),
    ],
    {
      left: ["ab,ab,1", "ab,ab,2", "ac,ac,4"],
      counts: ["ab,p,1", '"d,d",q,1'],
      reread: ["1,ab", '1,"d,d"'],
      values: ["p", "q"],
      sums: ["a,7.5"],
      products: ["ab,6.0", "ac,12.0"],
      inner: ["1,x,p", "2,x,p"],
      outer: ["1,x,p", "2,x,p", "4,none,", "0,y,q"],
      rights: ["1,x,p", "2,x,p", ",y,q"],
    },
  );
});

test("math prints doubles as Java does", async () => {
  const calc = (name, fn, constant = "", columns = "t.fee*") =>
    op(
      name,
      "columnsMath",
      "t",
      { "calc.columns": columns, "calc.function": fn, "calc.const": constant },
      { columns: "_result" },
    );
  const series = (name, from, fn) =>
    op(name, "seriesMath", from, { "calc.column": `${from}.x`, "calc.function": fn }, { columns: "_result" });
  await check(
    {
      t: ["fee1,fee2,other", "1,7,0.00025"],
      few: ["x", "2", "6"],
      flat: ["x", "0", "-1"],
      a: ["", "x,2,1.5", "y,0,3"],
      b: ["v,p,n", "4.5,x,1"],
    },
    [
      calc("sum", "SUM", "", "t.fee1,t.fee2,t._1_"),
      calc("big", "MUL", "2e6"),
      calc("small", "MIN", "", "t.other"),
      calc("mean", "AVERAGE", 1),
      calc("floor", "MIN", 2),
      calc("cap", "MAX", 5),
      calc("rms", "RMS"),
      calc("power", "POWERMEAN", 1),
      op("whole", "columnsMath", "t", { "calc.columns": "t.fee2", "calc.function": "SUM" }),
      series("fit", "few", "NORMALIZE"),
      series("unfit", "flat", "FIT"),
      series("z", "few", "STDDEV"),
      op(
        "weighted",
        "weightedSum",
        "a,b",
        { "count.col": "n", "value.col": "v", "payload.columns": "p", "default.columns": "p,n,v" },
        { columns: "_payload_p,_total_count,_total_value,_weighted_sum" },
      ),
    ],
    {
      sum: ["8.0"],
      big: ["1.4E7"],
      small: ["2.5E-4"],
      mean: ["4.5"],
      floor: ["2.0"],
      cap: ["5.0"],
      rms: ["5.0"],
      power: ["4.0"],
      whole: ["1,7,0.00025,7.0"],
      fit: ["33.33333333333333", "100.0"],
      unfit: ["NaN", "-Infinity"],
      z: ["-1.0", "1.0"],
      weighted: ["x,3,7.5,2.5", "y,0,0.0,NaN"],
    },
  );
});

test.each([
  [29, Math.sqrt(29 / 28)],
  [30, Math.sqrt(29 / 28)],
])("of %i values, a z-score takes the deviation that fits their number", async (count, score) => {
  // The mean is 0 and the squares add up to 28, which is divided by 29 for a population, and else by n − 1.
  const values = [...Array(14).fill("1"), ...Array(14).fill("-1"), ...Array(count - 28).fill("0")];
  const z = op("z", "seriesMath", "t", { "calc.column": "t.x", "calc.function": "STDDEV" }, { columns: "_result" });
  const saved = await task(taskFiles({ t: ["x", ...values] }, "z", z)).saved();
  expect(Math.max(...saved.z.map(Number))).toBeCloseTo(score, 12);
});

test("populations", async () => {
  const counted = { "count.column": "v.cell", "value.column": "v.user" };
  const days = Object.fromEntries(
    ["userid", "silos", "year", "month", "day"].map((name) => [`signals.${name}.column`, `s.${name}`]),
  );
  await check(
    {
      v: ["cell,user,kind", "c1,ann,bar", "c1,ann,gym", "c1,ann,bar", "c2,ann,spa", "c1,bob,gym", "c2,bob,zoo"],
      everyone: ["", "ann", "bob", "cy", "cy"],
      m: ["kind,weight", "bar,1", "gym,2.5", "spa,2.5"],
      s: [
        "userid,silos,year,month,day",
        "a,07,2024,05,01",
        "a,7,2024,5,2",
        "a,7,2024,5,3",
        "b,1,2024,5,1",
        "b,1,2024,5,1",
      ],
    },
    [
      op("uniques", "countUniques", "v", counted),
      op(
        "reach",
        "reach",
        { values: "v", population: "everyone" },
        { "values.count.column": "v.cell", "values.value.column": "v.user" },
      ),
      op("frequency", "frequency", "v", counted),
      op(
        "scores",
        "parametricScore",
        { values: "v", multipliers: "m" },
        {
          "values.group.column": "v.user",
          "values.value.column": "v.kind",
          "values.count.column": "v.kind",
          "multipliers.count.column": "m.kind",
          "multipliers.value.column": "m.weight",
          "top.scores": 3,
        },
        { to: { scores: "scores" }, columns: "_group,_value_1,_score_1,_value_2,_value_3,_score_3" },
      ),
      op(
        "active",
        "populationFilter",
        { signals: "s" },
        { ...days, dates: "2024-05-01,2024-05-02", "min.days": 2, "min.signals": 1, "max.signals": 2 },
        { to: { signals: "active" } },
      ),
    ],
    {
      uniques: ["c1,2", "c2,2"],
      reach: ["c1,0.5", "c2,0.5"],
      frequency: ["c1,0.625", "c2,0.375"],
      scores: ["ann,gym,2.5,spa,bar,2.0", "bob,gym,2.5,,,"],
      active: ["a,7,2,2"],
    },
  );
});

test("timezone", async () => {
  const zone = (name, from, definitions, columns) =>
    op(name, "timezone", from, { "source.timestamp.column": `${from}.at`, ...definitions }, { columns });
  const parts = ["year", "month", "day", "dow", "hour", "minute"].map((part) => `_output_${part}_int`);
  await check(
    {
      t: ["at", "1700000000", "1.7000000009E9", "1700000040050", "2024-02-29T08:00:00Z"],
      // New York's clocks skip 02:30 on the first day, and show 01:30 twice on the second.
      local: [
        "at,zone",
        "10.03.2024 02:30,America/New_York",
        "03.11.2024 01:30,America/New_York",
        "01.01.2024 00:00,GMT+3",
        "01.01.2024 00:00,-09:30",
      ],
      zero: ["at", "0"],
      stated: ["at", "2024-01-01 12:00+02:00"],
    },
    [
      zone("tokyo", "t", { "destination.timezone.default": "Asia/Tokyo" }, `_input_date,_output_date,${parts}`),
      zone(
        "own",
        "local",
        {
          "source.timestamp.format": "dd.MM.uuuu HH:mm",
          "source.timezone.col": "local.zone",
          "destination.timezone.default": "UTC",
        },
        "_input_date,_output_date",
      ),
      zone(
        "shifted",
        "zero",
        {
          "source.timezone.default": "Asia/Tokyo",
          "destination.timezone.default": "Asia/Kolkata",
          "destination.timestamp.format": "EEE d 'at' HH:mm XXX X Z VV",
        },
        "_input_date,_output_date",
      ),
      zone(
        "offset",
        "stated",
        {
          "source.timestamp.format": "yyyy-MM-dd HH:mmXXX",
          "source.timezone.default": "Asia/Tokyo",
          "destination.timestamp.format": "HH",
        },
        "_input_date,_output_date",
      ),
    ],
    {
      tokyo: [
        ...Array(2).fill("2023-11-14T22:13:20Z[GMT],2023-11-15T07:13:20+09:00[Asia/Tokyo],2023,11,15,3,7,13"),
        "2023-11-14T22:14:00.050Z[GMT],2023-11-15T07:14:00.050+09:00[Asia/Tokyo],2023,11,15,3,7,14",
        "2024-02-29T08:00Z[GMT],2024-02-29T17:00+09:00[Asia/Tokyo],2024,2,29,4,17,0",
      ],
      own: [
        "2024-03-10T03:30-04:00[America/New_York],2024-03-10T07:30Z[UTC]",
        "2024-11-03T01:30-04:00[America/New_York],2024-11-03T05:30Z[UTC]",
        "2024-01-01T00:00+03:00[GMT+03:00],2023-12-31T21:00Z[UTC]",
        "2024-01-01T00:00-09:30,2024-01-01T09:30Z[UTC]",
      ],
      shifted: ["Thu 1 at 00:00 +09:00 +09 +0900 Asia/Tokyo,Wed 31 at 20:30 +05:30 +0530 +0530 Asia/Kolkata"],
      offset: ["19,10"],
    },
  );
});

test("filterByDate", async () => {
  const [a, b, c] = ["2023,12,31,7,23,30", "2024,1,1,1,0,0", "2024,01,02,2,12,0"];
  const fields = Object.fromEntries(
    ["year", "month", "date", "dow", "hour", "minute"].map((name) => [`${name}.column`, `t.${name}`]),
  );
  const filter = (name, tests) => op(name, "filterByDate", "t", { ...fields, ...tests });
  await check(
    { t: ["year,month,date,dow,hour,minute", a, b, c] },
    [
      filter("lists", { "month.value": "1,13", "dow.value": "2,7", "date.value": "0,32" }),
      filter("day", { "hhmm.start": 0, "hhmm.end": 1200 }),
      filter("night", { "hhmm.start": 2300, "hhmm.end": 600 }),
      filter("between", { start: "2023-12-31T23:30:00Z", end: 1704196800 }),
    ],
    { lists: [c], day: [c], night: [a, b], between: [b] },
  );
});

test.each([
  ["a record without field 2 (x)", "short", op("o", "exactMatch", "t", { "match.column": "t.x", "match.values": "1" })],
  ["a quote that does not close", '"open,1', op("o", "arrangeColumns", "t")],
  [
    "a value of x that is no number",
    "a,one",
    op("o", "percentileFilter", "t", { "filtering.column": "t.x", "percentile.top": 50 }),
  ],
  [
    "a value of x that is no whole number",
    "a,1.5",
    op("o", "filterByDate", "t", { "year.column": "t.x", "year.value": 1 }),
  ],
  ['t.x "2024-01-01" is not a time', "a,2024-01-01", op("o", "timezone", "t", { "source.timestamp.column": "t.x" })],
  [
    "a record that has no place 3",
    "a,1",
    op("o", "customColumn", "t", { "custom.column.value": "", "custom.column.index": 3 }),
  ],
])("%s fails the job, at the operation", async (message, record, keys) => {
  const job = task(taskFiles({ t: ["id,x", record] }, "t,o", keys));
  expect(await job.error()).toMatchObject({ message: expect.stringContaining(message), file: "tasks.ini", line: 9 });
  expect(job.tree("out")).toEqual([]);
});

test("a record's own zone must exist", async () => {
  const keys = op("o", "timezone", "t", { "source.timestamp.column": "t.x", "source.timezone.col": "t.id" });
  const { message } = await task(taskFiles({ t: ["id,x", "Mars/Base,1"] }, "o", keys)).error();
  expect(message).toBe('"Mars/Base" is not a time zone');
});

test("a record that a filter has dropped fails nothing", async () => {
  const year = (name, from) => op(name, "filterByDate", from, { "year.column": `${from}.x`, "year.value": 2024 });
  await check(
    {
      t: ["id,x", "id,year", "short", "a,2024", "b,2023"],
      good: ["id", "a", "b"],
      bad: ["id", "id", "short"],
      n: ["id,x", "1,never", "2,2024"],
    },
    [
      op("matched", "exactMatch", "t", { "match.column": "t.id", "match.values": "a,b" }),
      op(
        "listed",
        "listMatch",
        { source: "t", values: "good" },
        { "source.match.column": "t.id", "values.match.column": "good.id" },
      ),
      op("left", "subtract", "t,bad", { "minuend.column": "t.id" }),
      op("high", "percentileFilter", "n", { "filtering.column": "n.id", "percentile.bottom": 50 }),
      ...["matched", "listed", "left", "high"].map((from) => year(`${from}_2024`, from)),
    ],
    { matched_2024: ["a,2024"], listed_2024: ["a,2024"], left_2024: ["a,2024"], high_2024: ["2,2024"] },
  );
});

test("stray blanks and commas in parameters, and the z-score of equal values", async () => {
  await check(
    { t: ["x,id", "1,a", "99,"], same: ["x", "0.1", "0.1", "0.1"] },
    [
      op("low", "rangeFilter", "t", { "filtering.column": "t.x", "filtering.range": "[ 50] " }),
      op("named", "exactMatch", "t", { "match.column": "t.id", "match.values": "a,b," }),
      op("blank", "exactMatch", "t", { "match.column": "t.id", "match.values": ",b" }),
      op("z", "seriesMath", "same", { "calc.column": "same.x", "calc.function": "STDDEV" }, { columns: "_result" }),
    ],
    { low: ["1,a"], named: ["1,a"], blank: ["99,"], z: ["NaN", "NaN", "NaN"] },
  );
});

test("a union splits whole lines as its consumers would, and saves all with its own delimiter", async () => {
  await check(
    { a: ["id,x", "a;1"], whole: ["", "b;2"], c: ["id,x", "c,3"] },
    [
      op("u", "union", "a,whole"),
      op("ids", "arrangeColumns", "u", {}, { columns: "u.id" }),
      op("mixed", "union", "c,a"),
      "ds.input.delimiter.a=;\nds.input.delimiter.u=;\nds.input.columns.u=id,x\nds.output.delimiter.mixed=,",
    ],
    { ids: ["a", "b"], mixed: ["a,1", "c,3"] },
  );
});
