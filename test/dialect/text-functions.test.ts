import { expect, test } from "vitest";
import { columnFunctions } from "../../src/udf/registry.js";
import { sparkFunctions } from "../../src/udf/spark/index.js";
import { testSession } from "../support/session.js";

// Values are compared with Spark's in test/differential. Here is what that cannot see: chance, size, and messages.

async function query(sql) {
  const { spark, rows } = await testSession();
  return rows(spark(sql));
}

test("every listed column function loads", async () => {
  for (const name of Object.keys(sparkFunctions)) expect(await columnFunctions[name]()).toHaveProperty("apply");
});

test("a random argument is drawn once, however often a function reads it", async () => {
  const [row] = await query(`
    SELECT min(r), max(r), count(DISTINCT r), min(a), count(DISTINCT u), count(DISTINCT s), min(length(s)), min(n), max(n)
    FROM (
      SELECT round(rand() * 3) r, abs(int(rand() * 10) - 5) a, upper(uuid()) u, randstr(12) s, uniform(2, 5) n
      FROM range(3000))`);
  expect(row).toEqual([0, 3, 4n, 0, 3000n, 3000n, 12, 2, 4]);
});

test("randn has mean 0 and deviation 1", async () => {
  const [[mean, deviation]] = await query("SELECT avg(x), stddev(x) FROM (SELECT randn() x FROM range(100000))");
  expect(mean).toBeCloseTo(0, 1);
  expect(deviation).toBeCloseTo(1, 1);
});

test("monotonically_increasing_id numbers the rows before a later filter", async () => {
  const rows = await query("SELECT n FROM (SELECT id, monotonically_increasing_id() n FROM range(4)) WHERE id > 1");
  expect(rows).toEqual([[2n], [3n]]);
});

test("column functions work across many batches", async () => {
  const rows = await query(`
    SELECT sum(hash(id, string(id))), sum(xxhash64(id) % 1000), sum(length(concat_ws('|', split(repeat('ab', id % 7), '(?=b)'))))
    FROM range(10000)`);
  // From Spark 4.1.3.
  expect(rows).toEqual([[-33541282392n, 163240n, 89982n]]);
});

test("a text keeps a leading U+FEFF on its way out of DuckDB", async () => {
  expect(await query("SELECT '\ufeffa', length(soundex('\ufeffa'))")).toEqual([["\ufeffa", 2]]);
});

test.each([
  ["raise_error('no ' || id)", "raised", /^no 0$/],
  [
    "id IN (SELECT id FROM range(3) WHERE coalesce(nullif(string(id), '0'), raise_error('lost')) = '1')",
    "raised",
    /^lost$/,
  ],
  ["assert_true(id > 0)", "raised", /'\(id > 0\)' is not true/],
  ["regexp_extract('a', '(')", "bad-pattern", /never closed/],
  ["regexp_extract('a', 'a', 2)", "bad-argument", /no group 2/],
  ["'a' RLIKE concat('(', id)", "bad-pattern", /"\(0" is not a regular expression/],
  ["'a😀' RLIKE '\\\\B'", "unsupported", /\\B/],
  ["to_number('x', '99')", "bad-argument", /"x" does not fit the format "99"/],
  ["to_char(1, '9x')", "bad-pattern", /"9x" is not a number format/],
  ["format_number(1, '0.0E0')", "unsupported", /"0.0E0"/],
  ["format_string('%.2f', 1.5)", "type-mismatch", /%.2f cannot format decimal/],
  ["format_string('%tY', id)", "unsupported", /%t/],
  ["aes_decrypt(x'00', 'a secret key 123')", "bad-argument", /^a value cannot be decrypted with this key and mode$/],
  ["rand(42)", "unsupported", /seed/],
  ["hash(map(1, 2))", "type-mismatch", /map/],
])("%s fails with %s", async (expression, code, message) => {
  await expect(query(`SELECT ${expression} FROM range(1)`)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});
