import { expect, test } from "vitest";
import { errorOf, shop, succeeds } from "./support.js";

const copy = (db, from, to, options = {}, run = {}) =>
  db.attemptJob(
    {
      inputs: [{ name: "rows", dataset: db.address(from), options }],
      outputs: [{ name: "rows", dataset: db.address(to) }],
    },
    run,
  );

export function valueCases(servers) {
  test("PostgreSQL's types arrive as Spark's, and go back unchanged", async () => {
    const { postgresql } = servers;
    await postgresql.lines(String.raw`
      CREATE TYPE mood AS ENUM ('ok', 'sad');
      CREATE TABLE kinds (id int2, big int8, flag bool, f float4, d float8, n numeric(38,10), u numeric, s text, c char(3),
        b bytea, day date, t time, local timestamp, at timestamptz, j jsonb, raw json, key uuid, m mood, span interval,
        ints int4[], texts text[], blobs bytea[], times timestamptz[], floats float8[]);
      CREATE TABLE kinds_copy (LIKE kinds);
      INSERT INTO kinds VALUES
        (1, 9223372036854775807, true, 0.1, 0.1::float8 + 0.2, 1234567890123456789012345678.0123456789, 0.000000000000000001, 'é😀', 'a',
          '\x00ff5c', '2031-05-08', '10:00:00.000001', '2031-05-08 10:00:00.123456', '2031-05-08 12:00:00.000001+02',
          '{"a": [1, "x\ty"]}', '{ "b":1.0 }', '00000000-0000-0000-0000-00000000000a', 'sad', '1 mon 2 days',
          '{1,NULL}', ARRAY['a"b', 'c\d', '', 'NULL', NULL, '{,}', E'\n'], ARRAY['\x01'::bytea], '{2031-05-08 10:00:00.5+00}', '{NaN,-Infinity}');
      INSERT INTO kinds (id, f, d, s, b, day, local, at, ints) VALUES
        (2, 'NaN', '-Infinity', '', '', '0044-03-15 BC', '0044-03-15 12:00:00.5 BC', '12345-01-01 00:00:00+00', '{}');
      INSERT INTO kinds (id, d, s) VALUES (3, '-0', NULL), (4, 5e-324, E'\\N'), (5, NULL, E'\\.'), (6, NULL, E'\uFEFFa\tb\r\n"c",\\n\\\\t\b\f\x0b'),
        (7, NULL, repeat('xy', 2500000))`);
    const db = shop(postgresql);
    const shown =
      "big, flag, f, d, n, u, s, c, hex(b), day, t, local, at, j, key, m, span, ints, texts, times, floats, typeof(at)";
    expect(await db.lines(`SELECT ${shown} FROM db.public.kinds WHERE id = 1`)).toEqual([
      String.raw`9223372036854775807,true,0.1,0.30000000000000004,1234567890123456789012345678.0123456789,0.000000000000000001,é😀,a  ,00FF5C,2031-05-08,10:00:00.000001,2031-05-08 10:00:00.123456,2031-05-08 10:00:00.000001,{"a": [1, "x\ty"]},00000000-0000-0000-0000-00000000000a,sad,1 mon 2 days,[1,null],["a\"b","c\\d","","NULL",null,"{,}","\n"],["2031-05-08 10:00:00.5"],["NaN","-Infinity"],timestamp`,
    ]);
    expect(await db.lines("SELECT s FROM db.public.kinds WHERE id BETWEEN 2 AND 6")).toEqual(
      ["", "NULL", "\\N", "\\.", '\uFEFFa\tb\r\n"c",\\n\\\\t\b\f\v'].sort(),
    );
    const whole = (table) =>
      postgresql.lines(`SELECT CASE WHEN id = 7 THEN md5(s) ELSE t.*::text END FROM ${table} t ORDER BY id`);
    for (const zone of ["UTC", "America/St_Johns"]) {
      await succeeds(copy(db, "kinds", "kinds_copy", {}, { conf: { "spark.sql.session.timeZone": zone } }));
      expect(await whole("kinds_copy")).toEqual(await whole("kinds"));
    }
    await succeeds(copy(db, "kinds", "kinds_new"));
    expect(
      await postgresql.lines("SELECT pg_typeof(n), pg_typeof(at), times, at, b FROM kinds_new WHERE id = 1"),
    ).toEqual([
      'numeric,timestamp with time zone,{"2031-05-08 10:00:00.5+00"},2031-05-08 10:00:00.000001+00,\\x00ff5c',
    ]);
  });

  test("a value that its type cannot hold is refused, and goes through as text", async () => {
    const { postgresql } = servers;
    await postgresql.lines(`CREATE TABLE odd (fine numeric, huge numeric, nan numeric(5,2), never date, grid int[]);
      INSERT INTO odd VALUES (0.1234567890123456789, 1e40, 'NaN', 'infinity', '{{1},{2}}');
      CREATE TABLE odd_copy (fine numeric, huge numeric, nan numeric, never text, grid text)`);
    const db = shop(postgresql);
    const columns = ["fine", "huge", "nan", "never", "grid"];
    for (const name of columns) {
      await expect(db.lines(`SELECT ${name} FROM db.public.odd`)).rejects.toMatchObject({
        code: "lossy-read",
        message: expect.stringContaining(`column "${name}"`),
      });
    }
    await succeeds(copy(db, "odd", "odd_copy", { customSchema: columns.map((name) => `${name} string`).join() }));
    expect(await postgresql.lines("TABLE odd_copy")).toEqual([
      `0.1234567890123456789,1${"0".repeat(40)},NaN,infinity,{{1},{2}}`,
    ]);
  });

  test("MariaDB's types arrive as Spark's, and go back unchanged", async () => {
    const { mysql } = servers;
    await mysql.lines(String.raw`
      CREATE TABLE kinds (id tinyint, big bigint unsigned, flag boolean, one bit(1), bits bit(12), f float, d double, n decimal(38,10),
        w decimal(65,2), s longtext, old varchar(5) CHARACTER SET latin1, b blob, day date, t time(6), local datetime(6), at timestamp(6) NULL,
        j json, e enum('ok', 'sad'), y year);
      CREATE TABLE kinds_copy LIKE kinds;
      INSERT INTO kinds VALUES (1, 18446744073709551615, true, 1, 258, 1.2345678, 0.1e0 + 0.2e0, 1234567890123456789012345678.0123456789,
        -1.5, 'é😀', 'é', X'00ff5c', '2031-05-08', '10:00:00.000001', '2031-05-08 10:00:00.123456', '2031-05-08 15:45:00.000001', '{"a": "x\\ty"}', 'sad', 2031);
      INSERT INTO kinds (id, s, b, one) VALUES (2, '', '', 0), (3, NULL, NULL, NULL), (4, '\\N', NULL, NULL), (5, 'a\t''b\r\n\0\\n\\', NULL, NULL)`);
    const db = shop(mysql);
    expect(await db.lines("SELECT * FROM db.shop.kinds WHERE id = 1")).toEqual([
      String.raw`1,18446744073709551615,true,true,AQI=,1.2345678,0.30000000000000004,1234567890123456789012345678.0123456789,-1.50,é😀,é,AP9c,2031-05-08,10:00:00.000001,2031-05-08 10:00:00.123456,2031-05-08 10:00:00.000001,{"a": "x\ty"},sad,2031`,
    ]);
    expect(await db.lines("SELECT s FROM db.shop.kinds WHERE id > 1")).toEqual(
      ["", "NULL", "\\N", "a\t'b\r\n\0\\n\\"].sort(),
    );
    await succeeds(copy(db, "kinds", "kinds_copy"));
    const whole = (table) => mysql.lines(`SELECT *, hex(b), f + 0e0, s IS NULL FROM ${table} ORDER BY id`);
    expect(await whole("kinds_copy")).toEqual(await whole("kinds"));
    await succeeds(copy(db, "kinds", "kinds_new"));
    expect(await mysql.lines("SELECT big, at, s, hex(b) FROM kinds_new WHERE id = 1")).toEqual([
      "18446744073709551615,2031-05-08 10:00:00.000001,é😀,00FF5C",
    ]);
    await mysql.lines("UPDATE kinds SET day = '0000-00-00' WHERE id = 2");
    expect(errorOf(await copy(db, "kinds", "kinds_copy"))).toMatch(/^lossy-read: column "day"/);
    expect(errorOf(await db.put("SELECT double('NaN') AS d", "kinds_copy"))).toMatch(/column .*`d`/);
  });
}
