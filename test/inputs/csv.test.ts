import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { days, fileSession, micros, readOne } from "../support/files.js";

const csv = (content, options = {}) => readOne("in.csv", content, options);
const CLEAN = 'id,name,kg\n1,"Zoë, the ""2nd""",1.5\n2,,20.25\n';

test("has a header, and only strings unless asked", async () => {
  expect(await csv(CLEAN)).toEqual({
    schema: "id string, name string, kg string",
    rows: [
      ["1", 'Zoë, the "2nd"', "1.5"],
      ["2", null, "20.25"],
    ],
    warnings: [],
  });
});

test("gives the clean file's result for files as people save them", async () => {
  const variants = {
    bom: `\ufeff${CLEAN}`,
    utf16: iconv.encode(CLEAN, "utf-16le", { addBOM: true }),
    utf16be: iconv.encode(CLEAN, "utf-16be"),
    utf32: iconv.encode(CLEAN, "utf-32le", { addBOM: true }),
    gzip: gzipSync(CLEAN),
    crlf: CLEAN.replaceAll("\n", "\r\n"),
    cr: CLEAN.replaceAll("\n", "\r"),
    mixedEnds: CLEAN.replace("\n", "\r\n"),
    noLastEnd: CLEAN.trimEnd(),
    blankLines: `\n\n${CLEAN.replaceAll("\n", "\n\n")}  \n`,
    emptyRows: `${CLEAN},,\n,,\n`,
    spacedHeader: CLEAN.replace("id,name,kg", " id , name,kg "),
    title: `Weights of May\n\n${CLEAN}`,
    paddedTitle: `Weights of May,,\n${CLEAN}`,
    semicolons: 'id;name;kg\n1;"Zoë, the ""2nd""";1,5\n2;;20,25\n',
    excelHint: 'sep=;\nid;name;kg\n1;"Zoë, the ""2nd""";1.5\n2;;20.25\n',
    tabs: 'id\tname\tkg\n1\tZoë, the "2nd"\t1.5\n2\t\t20.25\n',
    sparkEscapes: CLEAN.replace('""2nd""', '\\"2nd\\"'),
  };
  const { read } = await fileSession(variants);
  for (const name of Object.keys(variants)) {
    expect({ name, ...(await read(name, { format: "csv", inferSchema: "true" })) }).toEqual({
      name,
      schema: "id int, name string, kg double",
      rows: [
        [1, 'Zoë, the "2nd"', 1.5],
        [2, null, 20.25],
      ],
    });
  }
});

test("names the line and the option when a file is not UTF-8", async () => {
  const bytes = iconv.encode("a,b\n1,x\n2,5 €\n", "windows-1252");
  await expect(csv(bytes)).rejects.toMatchObject({
    code: "bad-encoding",
    message: expect.stringContaining("line 3 of"),
  });
  expect((await csv(bytes, { encoding: "windows-1252" })).rows[1]).toEqual(["2", "5 €"]);
  const late = Buffer.concat([Buffer.from(`a,b\n${"1,x\n".repeat(200_000)}`), bytes.subarray(8)]);
  await expect(csv(late)).rejects.toThrow("line 200002 of");
});

test("names blank and repeated headers as Spark does", async () => {
  expect((await csv("a,,A,b\n1,2,3,4\n")).schema).toBe("a0 string, _c1 string, A2 string, b string");
  expect(await csv("1,2\n", { header: "false" })).toMatchObject({
    schema: "_c0 string, _c1 string",
    rows: [["1", "2"]],
  });
  expect(await csv("a,b\n")).toMatchObject({ schema: "a string, b string", rows: [] });
  await expect(csv("")).rejects.toMatchObject({ code: "empty-file" });
});

test("honours the syntax options", async () => {
  const options = { sep: "::", quote: "'", comment: "#", nullValue: "NA", ignoreLeadingWhiteSpace: "true" };
  expect((await csv("a::b\n# note\n'x::y'::NA\n  z#::''\n", options)).rows).toEqual([
    ["x::y", null],
    ["z#", ""],
  ]);
  expect((await csv('a,b\n"c:\\d","\\"\\\\"\n', { escape: "\\" })).rows).toEqual([["c:\\d", '"\\']]);
  expect((await csv("x,y\nz,w\na,b\n1,2\n", { skipRows: "2" })).schema).toBe("a string, b string");
  expect((await csv("a,b\n,\n", { skipEmptyRows: "false" })).rows).toEqual([[null, null]]);
});

test("keeps quoted line breaks, but lets no stray quote swallow rows", async () => {
  expect((await csv('a,b\n"x\r\ny",1\n')).rows).toEqual([["x\r\ny", "1"]]);
  const stray = await csv('a,b\n1,"x\n2,y\n3,"z"\n');
  expect(stray.rows).toEqual([
    ["1", "x"],
    ["2", "y"],
    ["3", "z"],
  ]);
  expect(stray.warnings).toEqual([expect.stringContaining("line 2 of in.csv")]);
});

test("reads a single column, and a very long cell", async () => {
  expect((await csv('a\nx;y\n\n""\nz;w\n')).rows).toEqual([["x;y"], [null], ["z;w"]]);
  expect((await csv(`a,b\n${"é".repeat(3e6)},1\n2,3\n`)).rows.map(([a]) => a.length)).toEqual([3e6, 1]);
});

describe("inference", () => {
  test("changes no value", async () => {
    const row = (last) =>
      `${last ? "1.6" : "1"},12345678901234567890,00501,+4420,9007199254740993,0.12345678901234567891,1E5,${last ? "0.5" : "9007199254740993"}\n`;
    const { schema, rows } = await csv(`a,b,c,d,e,f,g,h\n${row(false).repeat(30_000)}${row(true)}`, {
      inferSchema: "true",
    });
    expect(schema).toBe(
      "a double, b decimal(20,0), c string, d string, e bigint, f decimal(21,20), g string, h decimal(17,1)",
    );
    expect(rows.at(-1)).toEqual([
      1.6,
      12345678901234567890n,
      "00501",
      "+4420",
      9007199254740993n,
      12345678901234567891n,
      "1E5",
      5n,
    ]);
  });

  test("finds booleans, dates and timestamps", async () => {
    const text =
      "a,b,c,d,e,f\nTRUE,2024-02-29,2024-01-01T10:00:00+01:00,,2023-02-29,1.0E10\nfalse,,2024-01-02,,2023-02-28,NaN\n";
    const { schema, rows } = await csv(text, { inferSchema: "true" });
    expect(schema).toBe("a boolean, b date, c timestamp, d string, e string, f double");
    expect(rows[0]).toEqual([true, days("2024-02-29"), 1704099600000000n, null, "2023-02-29", 1e10]);
  });

  test("leaves what is ambiguous as text, and names the option", async () => {
    const { schema, warnings } = await csv("a;b\n1,234;01/02/2024\n", { inferSchema: "true" });
    expect(schema).toBe("a string, b string");
    expect(warnings).toEqual([
      expect.stringContaining("decimalSeparator"),
      expect.stringContaining('"d/M/yyyy" or "M/d/yyyy"'),
    ]);
    expect((await csv("a;b\n1,234;1.000,5\n", { inferSchema: "true", decimalSeparator: "," })).rows).toEqual([
      [1.234, 1000.5],
    ]);
  });
});

describe("modes", () => {
  const schema = "id int, ok boolean";
  const text = 'x,y\n1,true\n\n"2\n",false\n1.6,yes\n4\n5,true,extra\n';

  test("PERMISSIVE nulls and counts", async () => {
    const { rows, warnings } = await csv(text, { schema });
    expect(rows).toEqual([
      [1, true],
      [2, false],
      [null, null],
      [4, null],
      [5, true],
    ]);
    expect(warnings).toEqual([
      expect.stringMatching(
        /^kept 3 malformed rows, with 2 bad cells set to null; the first is at line 6 of in.csv: "id" is not of type int: 1.6/,
      ),
    ]);
  });

  test("DROPMALFORMED drops and counts", async () => {
    const { rows, warnings } = await csv(text, { schema, mode: "dropmalformed" });
    expect(rows).toEqual([
      [1, true],
      [2, false],
    ]);
    expect(warnings).toEqual([expect.stringContaining("dropped 3 malformed rows")]);
  });

  test("FAILFAST names the line", async () => {
    const failing = csv(`x,y\n${"1,true\n".repeat(5000)}3000000000,true\n`, { schema, mode: "FAILFAST" });
    await expect(failing).rejects.toMatchObject({
      code: "malformed-record",
      message: expect.stringContaining("line 5002 of"),
    });
  });

  test("the corrupt-record column gets the row's text", async () => {
    const { rows } = await csv('x,y\n1,true\n"a,b",true\n', {
      schema: "id int, _corrupt_record string, ok boolean",
    });
    expect(rows).toEqual([
      [1, null, true],
      [null, '"a,b",true', true],
    ]);
  });
});

test("matches the columns of a folder's files by name, and refuses files that differ", async () => {
  const { read } = await fileSession({
    "d/1.csv": "a,b\n1,2\n",
    "d/2.csv": "B;a\n4;3\n",
    "e/1.csv": "a,b\n1,2\n",
    "e/2.csv": "c,a\n4,3\n",
  });
  expect((await read("d", { format: "csv" })).rows).toEqual([
    ["1", "2"],
    ["3", "4"],
  ]);
  await expect(read("e", { format: "csv" })).rejects.toMatchObject({ code: "schema-mismatch" });
  expect((await read("e", { format: "csv", mergeSchema: "true" })).rows).toEqual([
    ["1", "2", null],
    ["3", null, "4"],
  ]);
  expect((await read("e", { format: "csv", enforceSchema: "true" })).rows).toEqual([
    ["1", "2"],
    ["4", "3"],
  ]);
});

test("warns of unknown options and refuses those it cannot honour", async () => {
  expect((await csv(CLEAN, { headers: "false" })).warnings).toEqual([
    expect.stringContaining('did you mean "header"?'),
  ]);
  await expect(csv(CLEAN, { locale: "de-DE" })).rejects.toMatchObject({ code: "unsupported" });
  await expect(csv(CLEAN, { header: "yes" })).rejects.toMatchObject({ code: "bad-option" });
});

test("reads dates by a pattern, or by the only spelling that fits", async () => {
  const leapDay = days("2024-02-29");
  const options = {
    dateFormat: "dd/MM/yyyy",
    timestampFormat: "yyyy.MM.dd HH:mm",
    timeZone: "Europe/Paris",
    inferSchema: "true",
  };
  expect((await csv("a,b\n29/02/2024,2024.07.01 02:00\n", options)).rows).toEqual([
    [leapDay, micros("2024-07-01T00:00:00Z")],
  ]);
  const spelled = await csv('a,b,c,d\n29.02.2024,2/29/2024,"Feb 29, 2024",01/02/2024\n', {
    schema: "a date, b date, c date, d date",
  });
  expect(spelled.rows).toEqual([[leapDay, leapDay, leapDay, null]]);
  expect(spelled.warnings).toEqual([expect.stringMatching(/"d" is not of type date.*dateFormat/)]);
});

test("a schema binds by position, unless the header has its very names in another order", async () => {
  expect(await csv("x,y\n1,2\n", { schema: "a int, b int" })).toMatchObject({ rows: [[1, 2]], warnings: [] });
  expect(await csv("B,a\n1,2\n", { schema: "a int, b int" })).toMatchObject({
    rows: [[2, 1]],
    warnings: [expect.stringContaining("enforceSchema")],
  });
  expect((await csv("B,a\n1,2\n", { schema: "a int, b int", enforceSchema: "true" })).rows).toEqual([[1, 2]]);
  expect((await csv('a\n"1,234.5"\n', { schema: "a double", decimalSeparator: "." })).rows).toEqual([[1234.5]]);
});

test("points out a second header row, and reads thousands that spaces group", async () => {
  expect((await csv("Pet,,Size\nid,name,kg\n1,x,2\n")).warnings).toEqual([
    expect.stringContaining("set skipRows to 1"),
  ]);
  expect((await csv("a;b\n1 234,5;1\u00a0000,25\n", { inferSchema: "true" })).rows).toEqual([[1234.5, 1000.25]]);
});

test("infers a table of a thousand columns", async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `c${index}`);
  const { rows } = await csv(`${names}\n${names.map((_, index) => index)}\n`, { inferSchema: "true" });
  expect(rows).toEqual([names.map((_, index) => index)]);
});

test("bad cells are found among many columns of one type", async () => {
  const columns = Array.from({ length: 40 }, (_, index) => index);
  const line = (bad) => columns.map((index) => bad[index] ?? (index % 2 ? "2031-05-08" : index)).join();
  const text = [
    columns.map((index) => `k${index}`),
    line({ 4: "" }),
    line({ 7: "soon", 20: "1.5" }),
    line({ 38: "x" }),
  ];
  const schema = columns.map((index) => `k${index} ${index % 2 ? "date" : "int"}`).join();
  const { rows, warnings } = await readOne("in.csv", text.join("\n"), { schema, mode: "DROPMALFORMED" });
  expect(rows.map((row) => [row[4], row[38]])).toEqual([[null, 38]]);
  expect(warnings.join()).toContain(
    'dropped 2 malformed rows; the first is at line 3 of in.csv: "k7" is not of type date: soon',
  );
});

test("between semicolons, a comma that may be decimal or may group is not guessed at", async () => {
  const [text, schema] = ["a;b\n1;1,234\n2;1,234.5\n", "a int, b decimal(9,3)"];
  const { rows, warnings } = await readOne("a.csv", text, { schema });
  expect(rows.map(([, b]) => b)).toEqual([null, 1234500n]);
  expect(warnings).toEqual([expect.stringContaining("set decimalSeparator")]);
  expect((await readOne("a.csv", text, { schema, decimalSeparator: "." })).rows[0]).toEqual([1, 1234000n]);
});

test("warns when the row that is skipped as the header looks like data", async () => {
  const [text, schema] = ["1,x,2024-02-29\n2,y,2024-03-01\n", "a int, b string, c date"];
  expect((await readOne("a.csv", text, { schema })).warnings).toEqual([expect.stringContaining("looks like data")]);
  expect((await readOne("a.csv", text, { schema, header: "true" })).warnings).toEqual([]);
  expect((await readOne("a.csv", `id,name,2024\n${text}`, { schema })).warnings).toEqual([]);
});

test("a long integer that is written with a point keeps its last digit", async () => {
  const { schema, rows } = await readOne("a.csv", "a\n9007199254740993.0\n", { inferSchema: "true" });
  expect({ schema, rows }).toEqual({ schema: "a decimal(17,1)", rows: [[90071992547409930n]] });
});

test("a decimal is the same whether or not another cell of its file is bad", async () => {
  const text = 'a\n"1,234.5"\n" -1.5e2 "\n+.25\n7.\n';
  const rows = [[123450n], [-15000n], [25n], [700n]];
  const options = { schema: "a decimal(9,2)" };
  expect((await csv(text, options)).rows).toEqual(rows);
  expect((await csv(`${text}"1,2"\n`, options)).rows).toEqual([...rows, [null]]);
});
