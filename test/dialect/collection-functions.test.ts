import { expressionCases, fails, queryCases } from "../support/sql-cases.js";

expressionCases("bad maps and arrays", [
  ["map(1, 'a', 1, 'b')", fails("bad-map-key", /twice/)],
  ["map(NULL, 1)", fails("bad-map-key", /null/)],
  ["map(1)", fails("type-mismatch", /in pairs/)],
  ["map_from_arrays(array(1), array(1, 2))", fails("bad-argument", /1 keys and 2 values/)],
  ["element_at(array(1), 0)", fails("bad-index")],
  ["sequence(1, 5, -1)", fails("bad-argument", /from 1 to 5/)],
  ["aggregate(array(1.5), 0, (t, x) -> t + x)", fails("type-mismatch", /the start is int/)],
  ["array_sort(array(0, 1, 2), (a, b) -> if(pmod(a - b, 3) = 1, -1, 1))", fails("unsupported", /contradicts/)],
]);

expressionCases(
  "the last of a repeated key wins",
  [
    [
      "map_entries(map(1, 'a', 2, 'b', 1, 'c'))",
      [
        { key: 1, value: "c" },
        { key: 2, value: "b" },
      ],
    ],
    ["str_to_map('a:1,a:2')", { a: "2" }],
    ["map_concat(map('a', 1), map('a', NULL))", { a: null }],
    ["transform_keys(map(1, 'a', 2, 'b'), (k, v) -> 0)", { 0: "b" }],
  ],
  { conf: { "spark.sql.mapKeyDedupPolicy": "LAST_WIN" } },
);

queryCases("a lambda sees its own row, over several batches", [
  [
    `SELECT count_if(aggregate(if(id % 5 = 0, NULL, array_repeat(1, int(id % 4))), 0L, (t, x) -> t + id) = id * (id % 4))
     FROM range(5000)`,
    [[4000]],
  ],
]);

expressionCases("documents", [
  ["to_json(struct(1), map('pretty', 'true'))", fails("unsupported", /option pretty/)],
  [`from_json('{"a":1,"a":2}', 'map<string,int>')`, fails("unsupported", /repeated key/)],
  [`from_json('{"a":"x"}', 'a int', map('mode', 'FAILFAST'))`, fails("bad-record", /does not fit/)],
  [`from_json('{"a":1}', '{"type":"struct","fields":[{"name":"a","type":"long"}]}')`, { a: 1 }, "struct<a:bigint>"],
  [`from_json('{"it\\\\u0027s":1}', '\`it\\'s\` int')`, { "it's": 1 }],
  ["xpath_string('<!DOCTYPE a [<!ENTITY e \"x\">]><a>&e;</a>', 'a')", fails("unsupported", /entities/)],
]);

queryCases("json_tuple, as Spark 4.1 answered", [
  [
    `SELECT json_tuple('{"a":1,"b":null,"c":{"x": 1.10},"a":2,"d":"x","d":null}', 'a', 'b', 'c', 'd', 'e')`,
    [["2", null, '{"x":1.1}', "x", null]],
    "c0: string, c1: string, c2: string, c3: string, c4: string",
  ],
]);
